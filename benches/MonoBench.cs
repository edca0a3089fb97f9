// Mono's side of run.py.
using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.IO;
using System.Linq;
using System.Security.Cryptography;
using System.Text;
using System.Web;
using Newtonsoft.Json.Linq;
using Tillhook;

static class Bench
{
    static readonly string[] Spil = "amount paid_amount currency sku_unit sku_type status transaction_token user_id transaction_id".Split(' ');

    static string Hex(byte[] bytes) => BitConverter.ToString(bytes).Replace("-", "").ToLowerInvariant();

    static string Hash(HashAlgorithm hash, string text) => Hex(hash.ComputeHash(Encoding.UTF8.GetBytes(text)));

    static Func<object> ByHand(JToken work)
    {
        string provider = (string)work["provider"], secret = (string)work["secret"], query = (string)work["query"];
        var body = Encoding.UTF8.GetBytes((string)work["body"]);
        var headers = work["headers"].ToObject<Dictionary<string, string>>();
        var paths = work["paths"].ToObject<string[][]>();
        HashAlgorithm sha1 = SHA1.Create(), sha256 = SHA256.Create(), hmac = new HMACSHA256(Encoding.UTF8.GetBytes(secret));
        var seen = new HashSet<string>();
        Func<string[], object> conclude = fields =>
        {
            seen.Clear();
            return Tuple.Create(fields, seen.Add(provider + "/" + string.Join("/", fields)) ? 200 : 204, new Dictionary<string, string>(), "");
        };
        return () =>
        {
            var text = Encoding.UTF8.GetString(body);
            if (!text.StartsWith("{", StringComparison.Ordinal))
            {
                var form = HttpUtility.ParseQueryString(text + query);
                Func<string, string, string> joined = (signature, between) =>
                    string.Concat(form.AllKeys.Where(it => it != signature).OrderBy(it => it, StringComparer.Ordinal).Select(it => it + between + form[it]));
                if (provider == "spil") Check(Hash(sha256, secret + string.Concat(Spil.Select(it => form[it]))), form["hash"]);
                else if (provider == "paymentwall") Check(Hash(sha256, joined("sig", "=") + secret), form["sig"]);
                else Check(Convert.ToBase64String(hmac.ComputeHash(Encoding.UTF8.GetBytes(joined("auth", "")))).TrimEnd('=').Replace('+', '-').Replace('/', '_'), form["auth"]);
                return conclude(Array.ConvertAll(paths, path => form[path[0]]));
            }
            if (provider == "xsolla") Check(Hash(sha1, text + secret), headers["authorization"].Substring(10));
            else if (provider == "tebex") Check(Hash(hmac, Hash(sha256, text)), headers["x-signature"]);
            else if (provider == "carry1st") Check(Hash(hmac, text.Trim()), headers["x-signature"]);
            else
            {
                var parts = headers["stripe-signature"].Split(',', '=');
                Check(Hash(hmac, parts[1] + "." + text), parts[3]);
            }
            JToken data = JObject.Parse(text);
            return conclude(Array.ConvertAll(paths, path => (string)path.Aggregate(data, (value, name) => value[name])));
        };
    }

    static void Check(string expected, string given)
    {
        if (expected != given) throw new InvalidDataException("bad signature");
    }

    static Func<object> WithTillhook(JToken work)
    {
        var verifier = new Verifier((string)work["provider"], (string)work["secret"], new VerifierOptions { GrantOn = (string)work["grant_on"] });
        var body = Encoding.UTF8.GetBytes((string)work["body"]);
        var headers = work["headers"].ToObject<Dictionary<string, string>>();
        var query = (string)work["query"];
        var now = (long)work["now"];
        var seen = new HashSet<string>();
        var ledger = new Ledger(seen.Add);
        return () =>
        {
            seen.Clear();
            var e = verifier.Verify(body, headers, query, null, now);
            return new object[] { e.Kind, e.UserId, e.TransactionId, e.Amount, e.Accept(ledger.Record(e)) };
        };
    }

    static long Nanoseconds(Func<object> call, int times)
    {
        var watch = Stopwatch.StartNew();
        for (var left = times; left > 0; left--) call();
        return watch.Elapsed.Ticks * 100 / times;
    }

    static void Main(string[] arguments)
    {
        var works = JArray.Parse(File.ReadAllText(arguments[0]));
        foreach (var work in works)
        {
            Func<object> ours = WithTillhook(work), theirs = ByHand(work);
            var times = (int)work["times"] / 4 + 1;
            for (var round = 0; round < (int)work["rounds"]; round++)
            {
                Console.WriteLine($"time {work["index"]} {Nanoseconds(ours, times)} {Nanoseconds(theirs, times)}");
            }
        }
        foreach (var times in new[] { 100000, 900000 })
        {
            Nanoseconds(WithTillhook(works[0]), times);
            Console.WriteLine("pages " + File.ReadAllText("/proc/self/statm").Split(' ')[1]);
        }
    }
}
