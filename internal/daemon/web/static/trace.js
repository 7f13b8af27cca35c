// The browser's copy of the daemon's trace: levels of points, each coarser and longer than the one before.

export class Trace {
  /** @param {number} most the points that a level keeps */
  constructor(most) {
    this.most = most;
    /** @type {Point[][]} */
    this.levels = [];
  }

  /** @param {Frame["trace"]} news */
  add(news) {
    this.levels = news.map((points, level) => (this.levels[level] ?? []).concat(points ?? []).slice(-this.most));
  }

  /**
   * Returns the whole past up to the present point, each part as finely as it is known,
   * and the tick before which the points are means.
   * @param {Point} now
   */
  joined(now) {
    let points = [now];
    const exactFrom = this.levels[0]?.[0]?.ticks ?? now.ticks;
    for (const level of this.levels) points = level.filter((p) => p.ticks < points[0].ticks).concat(points);
    return { points, exactFrom };
  }
}
