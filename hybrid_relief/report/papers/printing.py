"""Renders the waybills and the store sheets as pages to print."""

from hybrid_relief.report.orders import Orders
from hybrid_relief.report.page import environment
from hybrid_relief.report.papers.forms import WaybillForms
from hybrid_relief.report.papers.stores import StoreSheets


def waybills_html(orders: Orders) -> str:
    """Return the waybills as one HTML file, in order of loading."""
    forms = map(WaybillForms(orders.phrases, orders.notices).of, orders.waybills.all)
    return _render("waybills.html.jinja", orders, forms=list(forms))


def stores_html(orders: Orders) -> str:
    """Return the store sheets as one HTML file."""
    days = StoreSheets(orders.phrases, orders.notices, orders.waybills).days()
    return _render("stores.html.jinja", orders, days=list(days))


def _render(template: str, orders: Orders, **facts: object) -> str:
    return (
        environment()
        .get_template(template)
        .render(orders=orders, instance=orders.operation.instance, **facts)
    )
