using System.Collections.Generic;
using System.Linq;

namespace Tillhook
{
    /// <summary>The HTTP response that the provider expects.</summary>
    public sealed class Reply
    {
        internal Reply(Native.Reply reply)
        {
            Status = reply.Status;
            Headers = reply.Headers.ToDictionary(header => header.Name, header => header.Value);
            Body = reply.Body;
        }

        /// <summary>From the ledger's last instruction: its name, the status, the content type and the body.</summary>
        internal Reply(string[] fields)
        {
            Status = int.Parse(fields[1]);
            Headers = fields[2] == "" ? new Dictionary<string, string>() : new Dictionary<string, string> { ["Content-Type"] = fields[2] };
            Body = string.Join("\0", fields, 3, fields.Length - 3);
        }

        /// <summary>The HTTP status.</summary>
        public int Status { get; }

        /// <summary>The headers to set.</summary>
        public IReadOnlyDictionary<string, string> Headers { get; }

        /// <summary>The body, which may be empty. Send it as UTF-8, without a byte-order mark.</summary>
        public string Body { get; }

        /// <inheritdoc/>
        public override string ToString() => $"Reply {{ Status = {Status} }}";
    }
}
