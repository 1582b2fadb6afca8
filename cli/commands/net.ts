import type { NetFlags } from '../flags.js';
import { planNetwork } from '../network-plan.js';
import { runWorld } from '../run-world.js';

export function net(path: string, flags: NetFlags): Promise<number> {
  return runWorld(planNetwork(path, flags));
}
