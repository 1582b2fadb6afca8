import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Chip } from '../../src/chip/chip.js';
import { findPart } from '../../src/chip/parts.js';
import { TICKS_PER_SECOND } from '../../src/chip/time.js';
import { loadFirmware } from '../../stub/files/load-firmware.js';
import { compile, measure, median, REPEATS, type Report, scratch } from './harness.js';

/** Frames of TI's Monitor and Test protocol, with their check bytes. */
const STARTUP_FROM_APP = Buffer.from('fe022540000067', 'hex');
const STARTED_AS_COORDINATOR = Buffer.from('fe0145c0098d', 'hex');
const BOOT_SECONDS = 5;
const FORMING_SECONDS = 10;
const TIMED_SECONDS = 10;

function findInField(pattern: RegExp): string | undefined {
  const folder = process.env.CC25EMU_FIELD_DIR;
  if (!folder) return undefined;
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
  const name = names.find((each) => pattern.test(each));
  return name && join(folder, name);
}

function chipWith(firmware: string): Chip {
  const part = findPart('cc2530f256');
  if (!part) throw new Error('no such part');
  const chip = new Chip(part);
  for (const { offset, bytes } of loadFirmware(firmware, { part, warn: console.error }).image.segments()) {
    chip.memory.program(offset, bytes);
  }
  return chip;
}

function runFor(chip: Chip, seconds: number): void {
  chip.cpu.run(chip.now + seconds * TICKS_PER_SECOND);
}

function formNetwork(chip: Chip): void {
  const heard: number[] = [];
  chip.usarts[0].transmitListeners.add((byte) => heard.push(byte));
  runFor(chip, BOOT_SECONDS);
  chip.usarts[0].receiveFromHost(STARTUP_FROM_APP);
  runFor(chip, FORMING_SECONDS);
  if (!Buffer.from(heard).includes(STARTED_AS_COORDINATOR)) throw new Error('the coordinator formed no network');
}

function benchOneNode(report: Report): void {
  const coordinator = findInField(/CC2530_DEFAULT.*[/\\]CC2530ZNP-Prod\.hex$/);
  const chip = chipWith(coordinator ?? compile('mac.c'));
  if (coordinator) formNetwork(chip);
  const speeds = Array.from({ length: REPEATS }, () => {
    const started = performance.now();
    runFor(chip, TIMED_SECONDS);
    return (1000 * TIMED_SECONDS) / (performance.now() - started);
  });
  const name = coordinator ? 'Z-Stack coordinator' : 'our own MAC (no Z-Stack in CC25EMU_FIELD_DIR)';
  report(`${name}: times real time`, median(speeds).toFixed(1), '10 or more', median(speeds) >= 10);
}

let scenarios = 0;

function scenarioOf(count: number, firmware: string, isLine = false): string {
  const path = join(scratch, `network-${++scenarios}.json`);
  const line = Array.from({ length: count - 1 }, (_, index) => [`node-${index + 1}`, `node-${index + 2}`]);
  const nodes = [{ name: 'node', count, firmware, uart0: 'none' }];
  writeFileSync(path, JSON.stringify({ version: 1, nodes, links: isLine ? line : undefined }));
  return path;
}

/** Both sizes run for the same number of node-seconds, so linear growth shows as equal times. */
function benchGrowth(report: Report, layout: string, ten: string, hundred: string, seconds: number): void {
  const rounds = Array.from({ length: REPEATS }, () => {
    const [small, large] = [
      measure('net', ten, '--for', `${10 * seconds}s`),
      measure('net', hundred, '--for', `${seconds}s`),
    ];
    return { cost: large.hostSeconds / small.hostSeconds, memory: (large.residentMB - small.residentMB) / 90 };
  });
  const [cost, memory] = [median(rounds.map((each) => each.cost)), median(rounds.map((each) => each.memory))];
  report(`${layout}: cost of a node among 100, to one among 10`, cost.toFixed(2), 'under 1.5', cost < 1.5);
  report(`${layout}: memory for each further node`, `${memory.toFixed(2)} MB`, 'under 4 MB', memory < 4);
}

export function benchNetwork(report: Report): void {
  benchOneNode(report);
  const [often, usual, seldom] = [2048, 4096, 16384].map((period) => compile('mac.c', `PERIOD=${period}`));
  benchGrowth(report, 'our MAC, in a line', scenarioOf(10, usual, true), scenarioOf(100, usual, true), 5);
  // Every node handles every frame, so the larger network's nodes send less often, for about the same traffic in the air.
  benchGrowth(report, 'our MAC, all hear all', scenarioOf(10, often), scenarioOf(100, seldom), 5);
  const router = findInField(/[/\\]router-cc2530-std\.hex$/);
  if (router) benchGrowth(report, 'Z-Stack routers', scenarioOf(10, router), scenarioOf(100, router), 0.5);
}
