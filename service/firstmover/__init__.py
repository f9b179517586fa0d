"""The firstmover service. Its Python modules are internal: programs use `firstmover_client`."""
