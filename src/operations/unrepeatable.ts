/** Thrown by an operation that has used up its input: the caller gets `error`, and the call is not run again. */
export class Unrepeatable {
  constructor(readonly error: unknown) {}
}
