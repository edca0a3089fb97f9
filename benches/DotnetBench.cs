// .NET's side of run.py, where a user has one-shot hashes and System.Text.Json.
using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.IO;
using System.Linq;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Web;
using Tillhook;

var options = new JsonSerializerOptions { PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower };
var works = JsonSerializer.Deserialize<Work[]>(File.ReadAllText(args[0]), options);
foreach (var work in works)
{
    Func<object> ours = WithTillhook(work), theirs = ByHand(work);
    // Until the JIT has compiled both at its highest tier.
    for (var warmUp = Stopwatch.StartNew(); warmUp.ElapsedMilliseconds < 1000;) _ = (ours(), theirs());
    for (var round = 0; round < work.Rounds; round++)
    {
        Console.WriteLine($"time {work.Index} {Nanoseconds(ours, work.Times)} {Nanoseconds(theirs, work.Times)}");
    }
}
foreach (var times in new[] { 100_000, 900_000 })
{
    Nanoseconds(WithTillhook(works[0]), times);
    Console.WriteLine("pages " + File.ReadAllText("/proc/self/statm").Split(' ')[1]);
}

static Func<object> ByHand(Work work)
{
    byte[] body = Bytes(work.Body), key = Bytes(work.Secret);
    var spil = "amount paid_amount currency sku_unit sku_type status transaction_token user_id transaction_id".Split(' ');
    var seen = new HashSet<string>();
    object Conclude(string[] fields)
    {
        seen.Clear();
        return (fields, seen.Add($"{work.Provider}/{string.Join('/', fields)}") ? 200 : 204, new Dictionary<string, string>(), "");
    }
    object Form()
    {
        var form = HttpUtility.ParseQueryString(Encoding.UTF8.GetString(body) + work.Query);
        string Joined(string signature, string between) =>
            string.Concat(form.AllKeys.Where(it => it != signature).Order(StringComparer.Ordinal).Select(it => it + between + form[it]));
        if (work.Provider == "spil") Check(SHA256.HashData(Bytes(work.Secret + string.Concat(spil.Select(it => form[it])))), form["hash"]);
        else if (work.Provider == "paymentwall") Check(SHA256.HashData(Bytes(Joined("sig", "=") + work.Secret)), form["sig"]);
        else Same(HMACSHA256.HashData(key, Bytes(Joined("auth", ""))), Convert.FromBase64String(form["auth"].Replace('-', '+').Replace('_', '/') + "="));
        return Conclude(Array.ConvertAll(work.Paths, path => form[path[0]]));
    }
    object Json()
    {
        if (work.Provider == "xsolla") Check(SHA1.HashData((byte[])[.. body, .. key]), work.Headers["authorization"][10..]);
        else if (work.Provider == "carry1st") Check(HMACSHA256.HashData(key, body), work.Headers["x-signature"]);
        else if (work.Provider == "tebex") Check(HMACSHA256.HashData(key, Bytes(Convert.ToHexString(SHA256.HashData(body)).ToLowerInvariant())), work.Headers["x-signature"]);
        else
        {
            var parts = work.Headers["stripe-signature"].Split(',', '=');
            Check(HMACSHA256.HashData(key, (byte[])[.. Bytes(parts[1] + "."), .. body]), parts[3]);
        }
        using var document = JsonDocument.Parse(body);
        return Conclude(Array.ConvertAll(work.Paths, path => path.Aggregate(document.RootElement, (value, name) => value.GetProperty(name)).ToString()));
    }
    return work.Body.StartsWith('{') ? Json : Form;
}

static Func<object> WithTillhook(Work work)
{
    var verifier = new Verifier(work.Provider, work.Secret, new VerifierOptions { GrantOn = work.GrantOn });
    var body = Bytes(work.Body);
    var seen = new HashSet<string>();
    var ledger = new Ledger(seen.Add);
    return () =>
    {
        seen.Clear();
        var e = verifier.Verify(body, work.Headers, work.Query, null, work.Now);
        return new object[] { e.Kind, e.UserId, e.TransactionId, e.Amount, e.Accept(ledger.Record(e)) };
    };
}

static byte[] Bytes(string text) => Encoding.UTF8.GetBytes(text);

static void Check(byte[] expected, string hex) => Same(expected, Convert.FromHexString(hex));

static void Same(byte[] expected, byte[] given)
{
    if (!CryptographicOperations.FixedTimeEquals(expected, given)) throw new InvalidDataException("bad signature");
}

static long Nanoseconds(Func<object> call, int times)
{
    var watch = Stopwatch.StartNew();
    for (var left = times; left > 0; left--) call();
    return watch.Elapsed.Ticks * 100 / times;
}

record Work(int Index, int Rounds, int Times, string Provider, string Secret, string GrantOn, long Now, Dictionary<string, string> Headers, string Query, string Body, string[][] Paths);
