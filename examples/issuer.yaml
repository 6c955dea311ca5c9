# A config file that says who invoices are from. config.yaml has the other keys.
issuer:
  name: Example SMS Backbone
  address: [1 Example Street, Kabul, Afghanistan]
  terms: Pay within 30 days, and quote the invoice number.
