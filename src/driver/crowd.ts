/** Tells whether the pool would have room for all calls, if those that wait to share a statement, or do, went alone. */
export class Crowd {
  /** The calls that have no connection of their own. */
  private sharing = 0;
  private didOverflow = false;

  /** `freePlaces` gives how many more statements can have a connection each. */
  constructor(private readonly freePlaces: () => number) {}

  /** Sharing frees connections, so a pool with room may still be too small. */
  get mayOverflow(): boolean {
    return this.didOverflow || this.freePlaces() <= 0;
  }

  join(): void {
    this.sharing++;
  }

  /** For `count` calls that have joined: sends their one statement, unless each can have a connection. */
  async shareIfOverflowing(count: number, send: () => Promise<void>): Promise<void> {
    this.didOverflow = this.sharing > this.freePlaces();
    if (!this.didOverflow || count === 1) return void (this.sharing -= count);
    this.sharing--;
    try {
      await send();
    } finally {
      this.sharing -= count - 1;
    }
  }
}
