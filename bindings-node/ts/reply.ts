/** The HTTP response that the provider expects. */
export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

/** @internal Reads the fields of `reply STATUS CONTENT_TYPE BODY`. */
export function toReply([, status, type, ...body]: string[]): Reply {
  const headers: Reply["headers"] = type ? { "Content-Type": type } : {};
  return { status: Number(status), headers, body: body.join("\0") };
}
