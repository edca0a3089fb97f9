// Listeners whose answers depend on what the endpoint passes on: the peer, the query and the body.
using Microsoft.Data.Sqlite;
using Tillhook;

var app = WebApplication.Create(args);
app.UseStatusCodePages();
var adapter = Adapter.ForConnections(() => new SqliteConnection("Data Source=shop.sqlite3"));
new Ledger(adapter).CreateTable();
Map("/local", Provider.Paymentwall, new() { AllowedAddresses = ["127.0.0.1"] }, () => { });
Map("/proxied", Provider.Xsolla, new() { GrantOn = "order_paid", AllowedAddresses = ["192.0.2.1"], TrustedProxies = ["unix"] }, () => { });
Map("/failing", Provider.Xsolla, new() { GrantOn = "order_paid" }, () => throw new IOException("the disk is full"));
app.Run();

void Map(string path, string provider, VerifierOptions options, Action grant) =>
    app.MapTillhook(path, new Listener<object>(new Verifier(provider, "example", options), adapter) { Grant = (_, _) => Task.Run(grant) });
