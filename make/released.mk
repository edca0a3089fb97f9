.PHONY: test-released
suites: test-released

test-released: $(foreach part,node c php csharp kotlin cli,build/$(part).ok) $(TOOLS) databases php-servers rust
	$(PYTEST) tests/released
