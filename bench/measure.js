// Times peers in turns, so that whatever else the machine does falls on all of them alike.

// Node's JIT compiler takes a core of its own for the first 10,000 or so calls of a kind. Slow calls hardly depend on it.
const WARM_UP = { calls: 12_000, leastRounds: 3, mostRounds: 20, slowRate: 200 };

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Each caller makes one call after another, for `ms` and at least once. */
async function turn(work, peer, ms) {
  await work.reset?.();
  let calls = 0;
  const cpuBefore = process.cpuUsage();
  const started = performance.now();
  const caller = async () => {
    do await work.call(peer, calls++);
    while (performance.now() - started < ms);
  };
  await Promise.all(Array.from({ length: work.callers }, caller));
  const seconds = (performance.now() - started) / 1000;
  const { user, system } = process.cpuUsage(cpuBefore);
  await work.verify?.(calls);
  return { calls, rate: calls / seconds, cpu: (user + system) / calls };
}

async function warmUp(work, peer, ms) {
  for (let round = 1, calls = 0; round <= WARM_UP.mostRounds; round++) {
    const last = await turn(work, peer, ms);
    calls += last.calls;
    if (round >= WARM_UP.leastRounds && (calls >= WARM_UP.calls || last.rate < WARM_UP.slowRate)) return;
  }
}

/** By peer's name, the medians of: calls a second, the ratio to the first peer in the same round, and Node's CPU µs a call. */
async function compare(work, peers, { rounds, ms }) {
  const turns = new Map(peers.map(({ name }) => [name, []]));
  for (const peer of peers) await warmUp(work, peer, ms);
  for (let round = 0; round < rounds; round++) {
    for (let i = 0; i < peers.length; i++) {
      const peer = peers[(i + round) % peers.length];
      turns.get(peer.name).push(await turn(work, peer, ms));
    }
  }
  const summary = (own) => ({
    rate: median(own.map(({ rate }) => rate)),
    ratio: median(own.map(({ rate }, round) => rate / turns.get(peers[0].name)[round].rate)),
    cpu: median(own.map(({ cpu }) => cpu)),
  });
  return Object.fromEntries([...turns].map(([name, own]) => [name, summary(own)]));
}

module.exports = { compare };
