<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="cargo rg check">
{%- if report.errors %}
  <testsuite name="input" tests="{{ report.errors|length }}" failures="0" errors="{{ report.errors|length }}">
  {%- for error in report.errors %}
    <testcase classname="input" name="{{ error.kind }} {{ loop.index }}"{% if error.location %} file="{{ error.location.file }}" line="{{ error.location.line }}"{% endif %}>
      <error type="rg::{{ error.kind }}" message="{{ error.message }}"/>
    </testcase>
  {%- endfor %}
  </testsuite>
{%- endif %}
{%- for object in report.objects %}
  <testsuite name="{{ object.name }}" tests="{{ object.obligations|length }}" failures="{{ object.obligations|rejectattr("status", "eq", "proved")|list|length }}" errors="0" time="{{ (object.time_ms / 1000)|round(3) }}">
  {%- for obligation in object.obligations %}
    <testcase classname="{{ object.name }}.{{ obligation.kind }}" name="{{ loop.index }}: {{ obligation.description }}"{% if obligation.location %} file="{{ obligation.location.file }}" line="{{ obligation.location.line }}"{% endif %} time="{{ (obligation.time_ms / 1000)|round(3) }}"
    {%- if obligation.status == "proved" %}/>{% else %}>
      <failure type="{{ obligation.status }}" message="[rg::{{ obligation.kind }}] {{ obligation.message or obligation.description }}">
      {%- for note in obligation.notes %}{{ note.text }}
{% endfor %}{% if obligation.countermodel %}{{ obligation.countermodel.text|join("\n") }}{% endif %}</failure>
    </testcase>
    {%- endif %}
  {%- endfor %}
  {%- if object.assumptions %}
    <system-out>{% for assumption in object.assumptions %}trusts: {{ assumption.reason }}
{% endfor %}</system-out>
  {%- endif %}
  </testsuite>
{%- endfor %}
</testsuites>
