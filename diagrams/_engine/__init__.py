"""The stepping logic, written once against the builder that both back ends implement."""
