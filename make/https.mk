.PHONY: test-https https-tools
tools: https-tools
suites: test-https

https-tools: mono php-servers
	@scripts/need openssl=openssl cert-sync=ca-certificates-mono

test-https: $(foreach part,node php csharp kotlin,build/$(part).ok) $(TOOLS) $(DOTNET) $(ASPNETCORE) https-tools
	$(PYTEST) tests/https
