/** What a front may leave behind in a chip. Counts, so that those before and after a session can be compared. */
export function footprintOf(debug) {
  const { chip, breakpoints, watchpoints } = debug;
  return {
    isAttached: debug.isAttached,
    breakpoints: [...breakpoints.byAddress.values()].reduce((sum, { size }) => sum + size, 0),
    watchpoints: [watchpoints.all.size, watchpoints.uses.size, chip.cpu.inspectors.size, chip.cpu.guards.areInUse],
    listeners: [debug.stopListeners, debug.resumeListeners, chip.resetListeners].map(({ size }) => size),
    onEntry: chip.interrupts.onEntry,
  };
}
