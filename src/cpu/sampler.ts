export interface Sampler {
  /** `sample` is called at the first instruction boundary at or after this count of cycles, and must move it on. */
  readonly due: number;
  sample(): void;
}
