"""The OpenAPI document as a page that loads nothing from elsewhere."""

from typing import Any

from jinja2 import Environment

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ info.title }} API</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: auto; padding: 1rem }
h2 { font: bold 1rem monospace; border-top: 1px solid #ccc; padding-top: 1rem; margin-bottom: 0 }
h2, td { overflow-wrap: anywhere }
p { margin: .4rem 0 }
th { font: 1em monospace; text-align: left; padding-right: 1rem; vertical-align: baseline }
pre { background: #f4f4f4; padding: .5rem; white-space: pre-wrap }
</style>
<h1>{{ info.title }} API</h1>
<p>{{ info.description }}. Version {{ info.version }}.
<a href="{{ servers[0].url }}/openapi?f=json">The OpenAPI document</a> has every schema.</p>
{% for path, methods in paths.items() %}{% for method, operation in methods.items() %}
<h2>{{ method | upper }} {{ path }}</h2>
<p>{{ operation.summary }}</p>
{% if operation.description %}<p>{{ operation.description }}</p>{% endif %}
<table>{% for one in operation.parameters %}
<tr><th>{{ one.name }}<td>{{ one.description }}{% endfor %}
</table>
{% set body = operation.get("requestBody", {}).get("content", {}).get("application/json") %}
{% if body %}<pre>{{ body.example | tojson }}</pre>
<details><summary>All inputs</summary><table>
{% for name, one in body.schema.properties.inputs.properties.items() %}
<tr><th>{{ name }}<td>{{ one.description }}{% endfor %}
</table></details>{% endif %}
{% endfor %}{% endfor %}
"""


def openapi_page(document: dict[str, Any]) -> str:
    return Environment(autoescape=True).from_string(_PAGE).render(document)
