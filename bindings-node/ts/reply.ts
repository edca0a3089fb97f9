/** The HTTP response that the provider expects. */
export interface Reply {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string;
}

/** @internal The fields of a message from the core. `split` takes several times as long. */
export function fieldsOf(message: string): string[] {
  const fields: string[] = [];
  let start = 0;
  for (let end = message.indexOf("\0"); end >= 0; end = message.indexOf("\0", start)) {
    fields.push(message.slice(start, end));
    start = end + 1;
  }
  fields.push(message.slice(start));
  return fields;
}

/** @internal Reads the fields of `reply STATUS CONTENT_TYPE BODY`. */
export function toReply(fields: string[]): Reply {
  const headers: Reply["headers"] = fields[2] ? { "Content-Type": fields[2] } : {};
  const body = fields.length > 4 ? fields.slice(3).join("\0") : (fields[3] as string);
  return { status: Number(fields[1]), headers, body };
}
