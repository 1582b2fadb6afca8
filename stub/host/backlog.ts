/** Output is kept for a reader that is absent or slow, up to this much. */
export const MOST_BACKLOG = 1 << 20;
