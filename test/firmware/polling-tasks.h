/* An operating system's main loop, which never sleeps: it keeps time by Timer 2, and looks at each task and timer.
 * Every pass leaves a mark, so a pass too many or too few shows. Build with --stack-auto. */

typedef struct timer {
  __xdata struct timer *next;
  uint16_t left, period;
  uint8_t task;
} timer;

enum { TASKS = 6 };
static __xdata timer timers[3] = {{timers + 1, 40, 40, 1}, {0, 170, 170, 4}, {0, 9, 9, 2}};
static __xdata uint16_t events[TASKS];
volatile __xdata __at(0x1100) struct {
  uint32_t passes, ticks, digest;
  /* The test sets it to send the loop another way. */
  uint8_t detour;
} system;

static uint32_t read_ticks(void) {
  uint32_t ticks;
  /* The high byte comes first, so it is the one that the last pass latched. */
  system.digest += T2M1;
  T2MSEL = 0;
  system.digest += T2M0;
  ticks = T2MOVF0;
  ticks |= (uint16_t)T2MOVF1 << 8;
  return ticks;
}

static void add_to(volatile __xdata uint32_t *sum, uint32_t amount) __critical { *sum += amount; }

static void age_timers(void) {
  __xdata timer *each;
  for (each = timers; each; each = each->next) {
    if (--each->left) continue;
    each->left = each->period;
    events[each->task] |= 1;
  }
}

static void run_tasks(void) {
  uint8_t task;
  uint32_t ticks = read_ticks();
  add_to(&system.passes, 1);
  if (system.detour) add_to(&system.digest, system.passes);
  if (ticks >> 2 != system.ticks) {
    system.ticks = ticks >> 2;
    age_timers();
  }
  for (task = 0; task < TASKS; task++) {
    if (!events[task]) continue;
    events[task] = 0;
    add_to(&system.digest, system.digest * 31 + task);
    timers[1].next = task == 1 ? timers + 2 : 0;
  }
}
