"""Example replies for the OpenAPI document, by the name of their schema."""

from typing import Any

SPEC = {
    "name": "tickets",
    "leader": [{"name": "price", "start": 8, "lower": 2, "upper": 30}],
    "follower": [{"name": "tickets", "lower": 0}],
    "maximize": "(price - 2) * tickets",
    "stop": {"max_responses": 50},
}

_AT = "2026-03-02T09:30:00Z"
_ID = "3f9a1c0e5b7d2a4c6e81"
_SLOT = "8d2e6b1f0a9c47d3e5b0"
_RECOMMENDATION = {
    "x": [11.0],
    "y": [18.0],
    "cost": 162.0,
    "cost_interval": [157.4, 166.9],
    "gain": 18.0,
    "gain_interval": [15.2, 21.1],
    "noise": [0.9],
    "cautions": [],
}
_SUMMARY = {
    "id": _ID,
    "name": "tickets",
    "method": "surrogate",
    "status": "running",
    "reason": None,
    "round": 3,
    "responses": 12,
    "followers": 2,
    "created_at": _AT,
}
_FOLLOWER = {
    "id": 1,
    "label": "simulator 1",
    "role": None,
    "source": "joined",
    "joined_at": _AT,
    "answers": 7,
    "mean_seconds": 4.2,
    "flagged": 0,
    "excluded": False,
    "revoked": False,
}
_WORK = {
    "status": "running",
    "probes": [{"id": _SLOT, "x": [12.5], "expires_at": _AT}],
    "done": False,
    "answers": 7,
    "answers_left": 38,
    "completion": None,
}
_EARNINGS = {"amount": "1.24", "currency": "GBP", "payoff": 62.0, "drawn": 3}
_PAYMENT = {
    **_EARNINGS,
    "follower": 1,
    "participant": "EXAMPLE",
    "label": None,
    "stage": "finished",
    "answers": 7,
    "excluded": False,
    "due": True,
}
_RESPONSE = {
    "follower": 1,
    "role": None,
    "final": True,
    "flagged": False,
    "at": _AT,
    "seconds": 4,
    "corrected": False,
    "retracted": False,
}
_ROUND = {
    "index": 0,
    "x": [8.0],
    "probes": [
        {"x": [8.0], "context": {}, "responses": [{"y": [24.0], "size": 1, "seq": 5, **_RESPONSE}]},
        {
            "x": [14.0],
            "context": {},
            "responses": [{"y": [12.0], "size": 1, "seq": 4, **_RESPONSE}],
        },
    ],
    "cost": 144.0,
    "gradient": [12.0],
    "next_x": [11.0],
    "recommendation": _RECOMMENDATION,
    "method": "surrogate",
    "revision": 1,
    "opened_at": _AT,
    "closed_at": _AT,
}
_STORED = {
    "seq": 23,
    "at": _AT,
    "source": "told",
    "probe": _SLOT,
    "follower": None,
    "role": None,
    "x": [12.5],
    "context": {},
    "y": [100.0],
    "size": 1,
    "outcome": "accepted",
    "corrected": True,
    "retracted": False,
}

REPLIES: dict[str, Any] = {
    "Session": {
        **_SUMMARY,
        "x": [11.0],
        "recommendation": {**_RECOMMENDATION, "stale": False},
        "pending": 4,
        "seq": 22,
        "invite": "invite_EXAMPLE",
        "join_url": f"https://example.org/join/{_ID}?invite=invite_EXAMPLE",
        "roles": {},
        "spec": SPEC,
    },
    "SessionPage": {"sessions": [_SUMMARY], "next": None},
    "Enrolment": {"id": 1, "token": "follower_EXAMPLE", "role": None},
    "Follower": _FOLLOWER,
    "FollowerPage": {"followers": [_FOLLOWER], "next": None},
    "Brief": {
        "status": "running",
        "role": None,
        "leader": [{"name": "price", "label": None, "unit": None, "step": None}],
        "follower": SPEC["follower"],
        "lease_seconds": 600,
        "title": None,
        "instructions": None,
        "consent": None,
        "question": "A ticket costs {price}. How many would you buy?",
        "language": "en",
        "words": {},
    },
    "Work": _WORK,
    "Receipts": {**_WORK, "results": [{"probe": "0b5e3d74c9a0f1b6e2d8", "outcome": "accepted"}]},
    "Plays": {
        "status": "running",
        "reason": None,
        "probes": [{"id": _SLOT, "x": [12.5], "context": {}, "at": _AT}],
    },
    "TellReceipts": {
        "status": "running",
        "results": [{"probe": _SLOT, "seq": 23, "outcome": "accepted", "note": None}],
    },
    "Predictions": {
        "predictions": [
            {
                "x": [9.5],
                "context": {},
                "y": [21.0],
                "y_interval": [[20.3, 21.6]],
                "cost": 157.5,
                "cost_interval": [152.3, 162.0],
            }
        ]
    },
    "Forecast": {
        "basis": "answers",
        "rests_on": "This rests on 128 simulated studies, with followers that fit the 12 answers…",
        "unit": None,
        "to_gain": 20,
        "budget": 38,
        "steps": [
            {"answers": 0, "shortfall": 2, "shortfall_interval": [0, 8], "share": 0.1, "worth": 0},
            {
                "answers": 38,
                "shortfall": 1,
                "shortfall_interval": [0, 4],
                "share": 0.05,
                "worth": 1,
            },
        ],
    },
    "Recommendation": _RECOMMENDATION,
    "ResponsePage": {"responses": [_STORED], "next": None},
    "StoredResponses": {"responses": [_STORED]},
    "StoredImports": {"imports": [{"id": 3, "at": _AT, "rows": 365, "undone": False}]},
    "RoundPage": {"rounds": [_ROUND], "next": 0},
    "Verdict": {"ok": True, "rounds": 3, "unchecked": [], "tolerance": 1e-6, "mismatch": None},
    "CostWork": {
        "status": "running",
        "request": {"id": "5c1e0a9b7d3f48a2b6c4", "x": [[8.0]], "y": [[24.0]]},
        "done": False,
    },
    "Earnings": _EARNINGS,
    "Payments": {"currency": "GBP", "total": "1.24", "payments": [_PAYMENT]},
    "CostReceipt": {"outcome": "accepted"},
    "Health": {"status": "ok"},
}
