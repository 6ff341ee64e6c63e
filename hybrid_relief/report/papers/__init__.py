"""The papers that people carry and sign: pages of orders, waybills and store sheets, in their language."""
