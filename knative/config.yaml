# Operators, zone and limits; see docs/configuration.md. Empty, it means the
# built-in operators, whose placeholder codes make test files.
