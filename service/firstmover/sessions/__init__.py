"""What can happen to a session. `service.Service` is the door that the HTTP layers use."""
