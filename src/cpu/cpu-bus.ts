import type { Location, Memory } from '../chip/memory.js';
import { SFR_CELL_BASE } from '../chip/register.js';
import type { Inspector } from './inspector.js';

export const WHOLE_BYTE = 0xff;

/** The CPU's data accesses in full: with the side effects of registers, and in view of the inspectors. */
export class CpuBus {
  /** Told of an XDATA access by its address, before it is made. A read gets what it returns, if anything. */
  xdataTap: ((address: number, written?: number) => number | undefined) | undefined;
  /** An inspector of accesses alone, which comes and goes too often for the set: each change of that leaves garbage. */
  onlooker: Inspector | undefined;

  constructor(
    private readonly memory: Memory,
    private readonly inspectors: ReadonlySet<Inspector>,
  ) {}

  readCell(cell: number, mask = WHOLE_BYTE): number {
    return this.read(this.memory.firstCell + cell, mask);
  }

  readCellToModify(cell: number, mask = WHOLE_BYTE): number {
    this.show(this.memory.firstCell + cell, 'read', mask);
    return this.latch(cell);
  }

  writeCell(cell: number, value: number, mask = WHOLE_BYTE): void {
    this.write(this.memory.firstCell + cell, value, mask);
  }

  writeBit(cell: number, position: number, value: number): void {
    const mask = 1 << position;
    this.writeCell(cell, (this.latch(cell) & ~mask) | (value << position), mask);
  }

  readXdata(address: number): number {
    const answer = this.xdataTap?.(address);
    const value = this.read(this.memory.locateXdata(address), WHOLE_BYTE);
    return answer ?? value;
  }

  writeXdata(address: number, value: number): void {
    this.xdataTap?.(address, value & 0xff);
    this.write(this.memory.locateXdataWrite(address), value, WHOLE_BYTE);
  }

  readCode(address: number): number {
    return this.read(this.memory.locateCode(address), WHOLE_BYTE);
  }

  private show(location: Location, access: 'read' | 'write', mask: number): void {
    if (this.inspectors.size > 0) for (const inspector of this.inspectors) inspector.onAccess?.(location, access, mask);
    this.onlooker?.onAccess?.(location, access, mask);
  }

  private latch(cell: number): number {
    return cell < SFR_CELL_BASE ? this.memory.cells[cell] : this.memory.registers.readToModify(cell);
  }

  private read(location: Location, mask: number): number {
    this.show(location, 'read', mask);
    return this.memory.read(location);
  }

  private write(location: Location, value: number, mask: number): void {
    this.show(location, 'write', mask);
    this.memory.write(location, value);
  }
}
