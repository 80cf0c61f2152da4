/** A recovery code cannot be read, or is not the expected one. The text never quotes the code. */
export class CodeError extends Error {
  override readonly name = "CodeError";
  /** The words at fault, counted from 1, where they are known. */
  readonly positions: readonly number[];

  constructor(message: string, positions: readonly number[] = []) {
    super(message);
    this.positions = positions;
  }
}

/** Signing or sending this would put the hub at risk. The text says why, and what to do. */
export class UnsafeError extends Error {
  override readonly name = "UnsafeError";
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}
