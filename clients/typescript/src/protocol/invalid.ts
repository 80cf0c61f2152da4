/** Signed data that is not valid. Any other error says nothing about the data. */
export class InvalidError extends Error {
  override readonly name: string = "InvalidError";
}

/** Data that breaks the protocol's rules of form. The text names the field and the cause. */
export class MalformedError extends InvalidError {
  override readonly name = "MalformedError";
}

/** Runs `read`, and names the place in any fault of form that it finds. */
export function within<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof MalformedError) error.message = `${place}: ${error.message}`;
    throw error;
  }
}
