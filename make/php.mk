.PHONY: php-frameworks php-servers php-tools test-php lint-php
tools: php-tools php-servers build/php-psr/psr.so
builds: build/php.ok
suites: test-php
lint: lint-php

PHP_NATIVE := bindings-php/native/linux-$(patsubst x86_64,x64,$(patsubst aarch64,arm64,$(shell uname -m)))
PHP_PACKAGE := $(addprefix bindings-php/,composer.json preload.php tillhook.h bin migrations src)

php-tools:
	@scripts/need php=php-cli composer=composer unzip=unzip '/usr/lib/php/*/zip.so=php-zip'

# The archive carries the library for this platform.
build/php.ok: build/c.ok $(shell find $(PHP_PACKAGE) -type f) | php-tools
	install -D build/c/lib/libtillhook.so.1 $(PHP_NATIVE)/libtillhook.so
	rm -rf build/composer build/php
	mkdir -p build/php
	cp -R $(PHP_PACKAGE) bindings-php/native LICENSE-* build/php
	COMPOSER_ALLOW_SUPERUSER=1 composer archive --quiet --working-dir build/php --format zip --dir ../composer
	@touch $@

php-servers:
	@scripts/need phpunit=phpunit cc=build-essential '/usr/sbin/php-fpm*=php-fpm' /usr/sbin/nginx=nginx-light \
		'/usr/lib/php/*/pdo_sqlite.so=php-sqlite3' '/usr/lib/php/*/pdo_pgsql.so=php-pgsql' \
		'/usr/lib/php/*/pdo_mysql.so=php-mysql' '/usr/lib/php/*/curl.so=php-curl' \
		/usr/share/php/Nyholm/Psr7/autoload.php=php-nyholm-psr7 \
		/usr/share/php/GuzzleHttp/Promise/autoload.php=php-guzzlehttp-promises /usr/share/php/Amp/autoload.php=php-amphp-amp \
		/usr/share/php/React/Promise/autoload.php=php-react-promise \
		/usr/share/php/Illuminate/Collections/autoload.php=php-illuminate-collections

php-frameworks:
	@scripts/need /usr/share/php/Illuminate/Foundation=php-laravel-framework /usr/share/php/Doctrine/ORM=php-doctrine-orm \
		/usr/share/php/Symfony/Bundle/FrameworkBundle=php-symfony-framework-bundle

# Debian has PSR-15's interfaces only as an extension. Installed, it would replace every PSR package.
build/php-psr/psr.so: | php-frameworks
	rm -rf $(@D) && mkdir -p $(@D)
	cd $(@D) && apt-get download -qq php$$(php -r 'echo PHP_MAJOR_VERSION, ".", PHP_MINOR_VERSION;')-psr
	cd $(@D) && dpkg -x *.deb . && cp usr/lib/php/*/psr.so .

test-php: build/php.ok build/cli.ok build/php-psr/psr.so $(TOOLS) databases php-servers php-frameworks
	cd bindings-php && $(WITH_DATABASES) phpunit
	$(PYTEST) tests/php

lint-php: php-tools
	@scripts/need phpcs=php-codesniffer phpmd=phpmd
	cd bindings-php && phpcs -q && phpmd src,migrations text phpmd.xml
	COMPOSER_ALLOW_SUPERUSER=1 composer validate --quiet --no-check-version --strict bindings-php/composer.json
