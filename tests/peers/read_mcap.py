"""Opens an MCAP file with the reference reader, checksums included, and prints what it holds as JSON."""

import json
import sys
from collections import defaultdict
from typing import Any

from mcap.reader import make_reader


def main(path: str) -> None:
    topics: dict[str, list[dict[str, Any]]] = defaultdict(list)
    with open(path, "rb") as file:
        reader = make_reader(file, validate_crcs=True)
        for schema, channel, message in reader.iter_messages():
            assert schema is not None and (
                schema.encoding,
                channel.message_encoding,
            ) == ("jsonschema", "json")
            fields = json.loads(message.data)
            assert fields.keys() <= json.loads(schema.data)["properties"].keys()
            topics[channel.topic].append({**fields, "time_ns": message.log_time})
        metadata = {record.name: record.metadata for record in reader.iter_metadata()}
        attachments = {attachment.name: attachment.data.decode() for attachment in reader.iter_attachments()}
    print(json.dumps({"topics": topics, "metadata": metadata, "attachments": attachments}))


if __name__ == "__main__":
    main(sys.argv[1])
