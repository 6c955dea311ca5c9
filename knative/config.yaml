# Operators, zone and limits; see docs/settings.md. Empty, it means the
# built-in operators, whose placeholder codes make test files.
