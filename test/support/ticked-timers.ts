// Timers 1, 3 and 4 the slow way, one tick at a time, as a reference for the model that skips ahead.
// It follows SWRU191F chapters 9 and 10, and docs/peripherals/timers.md where they are silent.

const INITIAL = [0, 1, 0, 0, 1, 0, 1];

class TickedTimer {
  count = 0;
  direction = 1;
  mode = 'free';
  isOn = false;
  divider = 1;
  prescaler = 0;
  overflow = 0;
  overflowMask = 1;
  cpuFlag = 0;

  constructor(
    readonly top,
    channelCount,
  ) {
    this.channels = Array.from({ length: channelCount }, () => {
      return { mask: 1, cmp: 0, compares: false, cap: 0, value: 0, waiting: null, out: 0, flag: 0, triggers: 0 };
    });
  }

  get isTimedOut() {
    return this.mode === 'down' && this.direction === 1;
  }

  /** True if it came to 0. */
  tick() {
    if (!this.isOn) return false;
    this.prescaler = (this.prescaler + 1) % 128;
    if (this.prescaler % this.divider !== 0 || this.isTimedOut) return false;
    this.step();
    if (this.count === 0) this.channels.forEach(load);
    this.channels.forEach((channel, n) => channel.compares && this.compare(channel, n));
    return this.count === 0;
  }

  step() {
    const period = this.channels[0].value;
    if (this.mode === 'free' || this.mode === 'modulo') {
      this.direction = 1;
      this.count = this.mode === 'modulo' && this.count === period ? 0 : (this.count + 1) & this.top;
      if (this.count === this.top) this.flagOverflow();
      return;
    }
    if (this.count === period) this.direction = -1;
    this.count = Math.max(this.count + this.direction, 0) & this.top;
    if (this.count === 0 && this.direction === -1) this.flagOverflow();
    if (this.count === 0) this.direction = 1;
    else if (this.count === period) this.direction = -1;
  }

  compare(channel, n) {
    const { cmp } = channel;
    const isWide = this.top > 0xff;
    const isCentred = this.mode === 'updown' && n > 0;
    if (this.count === 0 && (cmp === 3 || cmp === 4) && !isCentred) channel.out = cmp === 3 ? 0 : 1;
    if (this.count === 0 && cmp === 6 && !isWide) channel.out = 1;
    if (this.count === channel.value) {
      const isDown = isCentred && this.direction === -1;
      channel.out = [1, 0, 1 - channel.out, isDown ? 0 : 1, isDown ? 1 : 0, 1, 0][cmp];
      channel.triggers++;
      this.flagChannel(channel);
    }
    if (isWide && n > 0 && cmp >= 5 && this.count === this.channels[0].value) channel.out = cmp === 5 ? 0 : 1;
    if (!isWide && cmp === 5 && this.count === 0xff) channel.out = 0;
  }

  flagOverflow() {
    this.overflow = 1;
    this.cpuFlag |= this.overflowMask;
  }

  flagChannel(channel) {
    channel.flag = 1;
    this.cpuFlag |= channel.mask;
  }

  clear() {
    Object.assign(this, { count: 0, direction: 1, prescaler: 0 });
    for (const channel of this.channels) {
      load(channel);
      channel.out = INITIAL[channel.cmp];
    }
  }

  start() {
    if (this.mode === 'down') Object.assign(this, { count: this.channels[0].value, direction: -1 });
    for (const channel of this.channels) {
      const endsAtZero = [3, 4, ...(this.top === 0xff ? [6] : [])].includes(channel.cmp);
      if (this.count === 0 && channel.compares && channel.value === 0 && endsAtZero) channel.out = +(channel.cmp === 3);
    }
  }

  writeChannelControl(n, byte) {
    const channel = this.channels[n];
    const cmp = (byte >> 3) & 7;
    Object.assign(channel, { mask: (byte >> 6) & 1, compares: (byte & 4) !== 0, cap: byte & 3 });
    if (cmp === 7) channel.out = INITIAL[channel.cmp];
    else channel.cmp = cmp;
    if (!channel.compares) load(channel);
  }

  writeValue(n, value) {
    const channel = this.channels[n];
    channel.waiting = value;
    if (!channel.compares || this.count === 0) load(channel);
  }

  keepFlags(overflow, channelBits) {
    const standing = () => this.overflow + this.channels.reduce((sum, { flag }) => sum + flag, 0);
    const before = standing();
    this.overflow &= overflow;
    this.channels.forEach((channel, n) => (channel.flag &= channelBits >> n));
    const isUnmasked = this.overflow & this.overflowMask || this.channels.some(({ flag, mask }) => flag & mask);
    if (standing() < before && isUnmasked) this.cpuFlag = 1;
  }

  get channelFlags() {
    return this.channels.reduce((bits, { flag }, n) => bits | (flag << n), 0);
  }
}

function load(channel) {
  channel.value = channel.waiting ?? channel.value;
  channel.waiting = null;
}

export class TickedTimers {
  timers = { 1: new TickedTimer(0xffff, 5), 3: new TickedTimer(0xff, 2), 4: new TickedTimer(0xff, 2) };
  lowBytes = [0, 0, 0, 0, 0];
  isIr = false;

  tick() {
    const startsPeriod = this.timers[3].tick();
    this.timers[4].tick();
    if (!this.isIr || startsPeriod) this.timers[1].tick();
  }

  /** Undefined in capture mode. */
  output(x, n) {
    const { compares, out } = this.timers[x].channels[n];
    if (!compares) return undefined;
    return this.isIr && x === 1 && n === 1 ? out & this.timers[3].channels[1].out : out;
  }

  write(name, byte) {
    const { 1: t1, 3: t3, 4: t4 } = this.timers;
    const [, x, kind, n, half] = /^T(\d)(CCTL|CC|CTL)(\d?)([LH]?)$/.exec(name) ?? [];
    const timer = this.timers[x];
    if (kind === 'CCTL') timer.writeChannelControl(+n, byte);
    else if (half === 'L') this.lowBytes[n] = byte;
    else if (kind === 'CC') timer.writeValue(+n, half ? 256 * byte + this.lowBytes[n] : byte);
    else if (name === 'T1CTL') writeWideControl(t1, byte);
    else if (kind === 'CTL') writeByteControl(timer, byte);
    else if (name === 'T1STAT') t1.keepFlags(byte >> 5, byte);
    else if (name === 'IRCTL') this.isIr = (byte & 1) === 1;
    else if (name === 'IRCON') [t1.cpuFlag, t3.cpuFlag, t4.cpuFlag] = [1, 3, 4].map((bit) => (byte >> bit) & 1);
    else if (name === 'T1CNTL') {
      t1.clear();
      if (t1.isOn) t1.start();
    } else if (name === 'TIMIF') {
      t1.overflowMask = (byte >> 6) & 1;
      t3.keepFlags(byte, byte >> 1);
      t4.keepFlags(byte >> 3, byte >> 4);
    } else throw new Error(`the reference has no ${name}`);
  }

  get registers() {
    const { 1: t1, 3: t3, 4: t4 } = this.timers;
    const flagsOf = (timer) => timer.overflow | (timer.channelFlags << 1);
    return {
      T1CNTL: t1.count & 0xff,
      T1CNTH: t1.count >> 8,
      T1STAT: (t1.overflow << 5) | t1.channelFlags,
      T1CC0L: t1.channels[0].value & 0xff,
      T1CC1H: t1.channels[1].value >> 8,
      T3CNT: t3.count,
      T3CC0: t3.channels[0].value,
      T4CNT: t4.count,
      T4CC1: t4.channels[1].value,
      TIMIF: (t1.overflowMask << 6) | (flagsOf(t4) << 3) | flagsOf(t3),
      IRCON: (t1.cpuFlag << 1) | (t3.cpuFlag << 3) | (t4.cpuFlag << 4),
    };
  }
}

function writeWideControl(timer, byte) {
  const wasOn = timer.isOn;
  timer.divider = [1, 8, 32, 128][(byte >> 2) & 3];
  timer.isOn = (byte & 3) !== 0;
  timer.mode = [timer.mode, 'free', 'modulo', 'updown'][byte & 3];
  if (timer.isOn && !wasOn) timer.start();
}

function writeByteControl(timer, byte) {
  const mode = ['free', 'down', 'modulo', 'updown'][byte & 3];
  const starts = !timer.isOn || timer.isTimedOut || (mode === 'down' && timer.mode !== 'down') || byte & 4;
  Object.assign(timer, { mode, divider: 1 << (byte >> 5), isOn: (byte & 0x10) !== 0, overflowMask: (byte >> 3) & 1 });
  if (byte & 4) timer.clear();
  if (timer.isOn && starts) timer.start();
}
