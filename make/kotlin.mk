.PHONY: test-kotlin lint-kotlin jdk
tools: jdk
builds: build/kotlin.ok
suites: test-kotlin
lint: lint-kotlin

# The optimising compiler costs a short-lived JVM more than it saves. Without it the code cache
# shrinks to a size that Kotlin's compiler fills.
QUICK_JVM := -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m
MAVEN := env MAVEN_OPTS="$(QUICK_JVM) $$MAVEN_OPTS" mvn --batch-mode --no-transfer-progress -f bindings-kotlin/pom.xml
JNA_PLATFORM := linux-$(subst _,-,$(shell uname -m))

jdk:
	@scripts/need javac=default-jdk-headless mvn=maven

build/kotlin.ok: build/uniffi.ok bindings-kotlin/pom.xml $(shell find bindings-kotlin/src -type f) | jdk
	rm -rf build/kotlin build/maven bindings-kotlin/target
	mkdir -p build/maven build/kotlin/natives/$(JNA_PLATFORM)
	cp $(UNIFFI_LIBRARY) build/kotlin/natives/$(JNA_PLATFORM)
	$(MAVEN) --quiet package -DskipTests
	cp -r bindings-kotlin/target/tillhook-*.jar bindings-kotlin/target/lib build/maven
	jar=$$(ls build/maven/*.jar) && cp bindings-kotlin/pom.xml $${jar%.jar}.pom
	@touch $@

test-kotlin: build/kotlin.ok build/cli.ok $(TOOLS) databases
	$(WITH_DATABASES) $(MAVEN) surefire:test -DargLine="$(QUICK_JVM)"
	$(PYTEST) tests/kotlin

# After the build, as two Mavens must not fill one local repository at once.
lint-kotlin: build/kotlin.ok
	$(MAVEN) --quiet ktlint:check
