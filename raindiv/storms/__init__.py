"""The net under the rules: each storm on each link, held against what other instruments saw. It knows no fault."""
