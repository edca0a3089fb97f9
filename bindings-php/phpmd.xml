<?xml version="1.0"?>
<ruleset name="tillhook">
    <rule ref="rulesets/unusedcode.xml">
        <!-- Overrides and `compact` leave parameters unread. -->
        <exclude name="UnusedFormalParameter"/>
        <exclude name="UnusedLocalVariable"/>
    </rule>
    <rule ref="rulesets/unusedcode.xml/UnusedLocalVariable">
        <properties><property name="exceptions" value="_"/></properties>
    </rule>
    <rule ref="rulesets/cleancode.xml/DuplicatedArrayKey"/>
    <rule ref="rulesets/cleancode.xml/ErrorControlOperator"/>
    <rule ref="rulesets/design.xml/DevelopmentCodeFragment"/>
    <rule ref="rulesets/design.xml/EvalExpression"/>
    <rule ref="rulesets/design.xml/ExitExpression"/>
</ruleset>
