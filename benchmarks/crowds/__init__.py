"""The surrogate beside an analyst's usual tools, when each response is one person's answer."""
