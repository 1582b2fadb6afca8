import type { NetFlags } from '../flags.js';
import { runWorld } from '../run-world.js';

export async function net(path: string, flags: NetFlags): Promise<number> {
  // Only this command needs the YAML parser.
  const { planNetwork } = await import('../network-plan.js');
  return runWorld(planNetwork(path, flags));
}
