// Generated from the core by `make generate`: do not edit.
using System;
using System.Collections.Generic;

namespace Tillhook
{
    /// <summary>A verifier's options. One that the provider has no use for is refused. Null is the default.</summary>
    public sealed class VerifierOptions
    {
        /// <summary>Which of Xsolla's two webhooks grants. Required for Xsolla. It is "order_paid"
        /// or "payment".</summary>
        public string GrantOn { get; set; }

        /// <summary>Paymentwall's signature version, 1 to 3, as set in the project. The default is
        /// 3.</summary>
        public int? SignVersion { get; set; }

        /// <summary>Lets events through that the provider flags as sandbox.</summary>
        public bool? AcceptTest { get; set; }

        /// <summary>How long a signed timestamp stays fresh, in whole seconds.</summary>
        public TimeSpan? MaxAge { get; set; }

        /// <summary>Addresses and CIDR ranges that may send; "published" is the provider's own
        /// list.</summary>
        public IEnumerable<string> AllowedAddresses { get; set; }

        /// <summary>Addresses and CIDR ranges whose "X-Forwarded-For" counts; "unix" is a Unix
        /// socket.</summary>
        public IEnumerable<string> TrustedProxies { get; set; }

        /// <summary>Answers a missing or bad signature with the retry reply.</summary>
        public bool? RetryUnverified { get; set; }

        /// <summary>The longest body in bytes: 1 MiB by default.</summary>
        public int? MaxBody { get; set; }

        /// <summary>Options by the core's own names.</summary>
        public IDictionary<string, object> ByName { get; } = new Dictionary<string, object>();

        internal string ToJson()
        {
            var options = new Dictionary<string, object>
            {
                ["grant_on"] = GrantOn,
                ["sign_version"] = SignVersion,
                ["accept_test"] = AcceptTest,
                ["max_age"] = (long?)MaxAge?.TotalSeconds,
                ["allowed_addresses"] = AllowedAddresses,
                ["trusted_proxies"] = TrustedProxies,
                ["retry_unverified"] = RetryUnverified,
                ["max_body"] = MaxBody,
            };
            foreach (var option in ByName) options[option.Key] = option.Value;
            return Json.From(options);
        }
    }
}
