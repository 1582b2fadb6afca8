"""Has gdb print, as JSON, every frame's variables at each of the first few visits to each line of LINES."""

import json
import gdb

VISITS = 4
seen = {}


def plain(value):
    if value.is_optimized_out:
        return None
    kind = value.type.strip_typedefs().code
    if kind == gdb.TYPE_CODE_FLT:
        return float(value)
    return int(value) if kind in (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_BOOL) else "other"


def frames():
    frame = gdb.newest_frame()
    while frame is not None:
        variables = {}
        block = frame.block()
        while not block.is_static:
            for symbol in block:
                if symbol.is_variable or symbol.is_argument:
                    variables.setdefault(symbol.name, [plain(symbol.value(frame)), symbol.line, symbol.is_argument])
            block = block.superblock
        yield {"function": frame.name(), "line": frame.find_sal().line, "variables": variables}
        frame = None if frame.name() == "main" else frame.older()


class Visit(gdb.Breakpoint):
    def __init__(self, line):
        super().__init__("%s:%d" % (SOURCE, line), internal=True)
        self.line = line

    def stop(self):
        visits = seen.setdefault(self.line, {"count": 0, "stacks": []})
        visits["count"] += 1
        if visits["count"] <= VISITS:
            visits["stacks"].append(list(frames()))
        return False


def trace(start):
    for line in LINES:
        places = gdb.decode_line("%s:%d" % (SOURCE, line))[1]
        # A line with no code of its own would be reported with its neighbour's values.
        if len(places) == 1 and gdb.find_pc_line(places[0].pc).line == line:
            Visit(line)
    gdb.Breakpoint("done", internal=True)
    gdb.execute(start)
    print("TRACE " + json.dumps({"lines": seen, "result": gdb.execute("output/d sink", to_string=True) + gdb.execute("output/d table", to_string=True)}))
