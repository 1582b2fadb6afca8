// The limits on writing between two erases: SWRU191F §6.2.2.

import { hex } from '../../../protocol/common/format.js';
import { ERASED } from '../../core/banks.js';
import { areSameBytes } from '../../core/state.js';
import { backtraceOf } from '../../debug/backtrace.js';
import { WORD_SIZE } from '../../soc/peripherals/flash-controller.js';
import type { Check, CheckContext } from './check.js';

const MAX_WRITES_TO_WORD = 8;
const MAX_WRITES_TO_PAGE = 1024;

/** A page that has been written since it was last erased. */
interface Page {
  start: number;
  writes: number;
  wordWrites: Uint8Array;
  /** The bits that have had a 0 written twice. One that has had it once shows in the flash itself. */
  zeroedTwice: Uint8Array;
  /** As the last write left it. If the page differs, a debugger has loaded it anew. */
  contents: Uint8Array;
}

export class FlashRewrite implements Check {
  readonly state = { pages: [] as Page[] };

  constructor(private readonly context: CheckContext) {
    const { flash } = context.chip;
    flash.eraseListeners.add((start, end) => this.forget(start, end));
    flash.wordListeners.add((offset, word) => this.countWrite(offset, word));
  }

  assumeValidPast(): void {
    this.state.pages = [];
  }

  /** A CPU that runs from flash has stalled just after the instruction that began the write. */
  private get backtrace(): number[] {
    const { chip } = this.context;
    const [innermost, ...outer] = backtraceOf(chip);
    return [chip.cpu.isStalled ? innermost - 1 : innermost, ...outer];
  }

  private forget(start: number, end: number): void {
    this.state.pages = this.state.pages.filter((page) => page.start < start || page.start >= end);
  }

  /** What a page holds when it is first seen counts as written once. */
  private pageAt(offset: number): Page {
    const { memory, part } = this.context.chip;
    const start = offset - (offset % part.pageSize);
    const contents = memory.flash.subarray(start, start + part.pageSize);
    const known = this.state.pages.find((page) => page.start === start);
    if (known && areSameBytes(known.contents, contents)) return known;

    const wordWrites = new Uint8Array(part.pageSize / WORD_SIZE);
    contents.forEach((byte, at) => (wordWrites[Math.floor(at / WORD_SIZE)] |= Number(byte !== ERASED)));
    const writes = wordWrites.reduce((sum, count) => sum + count, 0);
    const page = { start, writes, wordWrites, zeroedTwice: new Uint8Array(part.pageSize), contents: contents.slice() };
    this.forget(start, start + 1);
    this.state.pages.push(page);
    return page;
  }

  private countWrite(offset: number, word: readonly number[]): void {
    const page = this.pageAt(offset);
    const at = offset - page.start;
    const hasThirdZero = word.some((byte, index) => (~byte & page.zeroedTwice[at + index]) !== 0);
    word.forEach((byte, index) => {
      page.zeroedTwice[at + index] |= ~byte & ~page.contents[at + index];
      page.contents[at + index] &= byte;
    });
    const wordWrites = page.wordWrites[at / WORD_SIZE] + 1;
    page.wordWrites[at / WORD_SIZE] = Math.min(wordWrites, MAX_WRITES_TO_WORD);
    page.writes++;

    const report = (message: string): void => this.context.report(message, { backtrace: this.backtrace });
    const where = `the flash word at ${hex(offset)}`;
    if (hasThirdZero) report(`a bit of ${where} has had 0 written more than twice since its page was erased`);
    else if (wordWrites > MAX_WRITES_TO_WORD)
      report(`${where} has been written more than ${MAX_WRITES_TO_WORD} times since its page was erased`);
    else if (page.writes > MAX_WRITES_TO_PAGE)
      report(`the flash page at ${hex(page.start)} has had more than ${MAX_WRITES_TO_PAGE} writes since it was erased`);
  }
}
