<?xml version="1.0"?>
<ruleset name="tillhook">
    <file>.</file>
    <file>../examples/php</file>
    <file>../examples/laravel</file>
    <file>../examples/symfony</file>
    <file>../tests/https</file>
    <file>../tests/php</file>
    <file>../benches</file>
    <arg name="extensions" value="php"/>
    <rule ref="PSR12"/>
    <rule ref="Generic.PHP.RequireStrictTypes"/>
</ruleset>
