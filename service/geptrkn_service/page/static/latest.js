// Runs one task at a time, for input that changes faster than the service replies.

const PATIENCE_MS = 700;

/**
 * Returns a function that asks for `task(signal, ...arguments)`. Of the requests made during a run, only
 * the last is served. The run is left to finish unless it is slow, since cancelling may cost a worker.
 */
export function latestOnly(task) {
  let running, waiting;

  async function serve() {
    const asked = waiting;
    waiting = undefined;
    running = { controller: new AbortController(), started: performance.now() };
    try {
      await task(running.controller.signal, ...asked);
    } finally {
      clearTimeout(running.timer);
      running = undefined;
      if (waiting) serve();
    }
  }

  return (...asked) => {
    waiting = asked;
    if (!running) return serve();
    const { controller, started } = running;
    running.timer ??= setTimeout(() => controller.abort(), started + PATIENCE_MS - performance.now());
  };
}
