import Checker.Read
import Lean.Data.Json.Printer

/-!
# The command

`check-claim FILE...` prints one verdict for each file. Its exit status is 0 if all are verified, 1
if one is not, and otherwise 2: a file is not supported, or none was named.
-/

open Checker

def maxBytes : UInt64 := 2000000000

/-- The first part of the rule that a rejected claim fails. -/
def fault {d : Nat} (c : Claim d) : String :=
  if !c.constantsOk then "a constant or a scale is negative"
  else if !c.gapOk then "x, fun and the gap do not agree with the best evaluation, bound and eps"
  else if !c.valuesOk then "an evaluation is beyond the bound"
  else "the witness does not keep the whole domain within the bound"

/-- The lines of a file that are not blank, without a byte order mark. -/
def linesOf (path : System.FilePath) : IO (Array String) := do
  let about ← path.metadata
  unless about.type == .file do throw (.userError "it is not a regular file")
  if about.byteSize > maxBytes then throw (.userError s!"the file is over {maxBytes} bytes")
  let lines ← IO.FS.lines path
  let lines := lines.modify 0 fun first => (first.dropPrefix "\uFEFF").toString
  return lines.filter fun line => !line.all Char.isWhitespace

/-- What holds, if the claim of these lines passes the check. -/
def judge (lines : Array String) : Reader String := do
  let records ← lines.mapM parse
  let ⟨_, c⟩ ← readClaim records
  unless c.check do throw (.invalid (fault c))
  let said (key : String) := ((lastClaim records).getObjValD key).compress
  let side := if c.sense matches .max then "at most" else "at least"
  return s!"Verified: every function that fits the file's constants, and its {c.rows.size} \
    evaluations to within their errors, is {side} {said "bound"} on the domain, and within \
    {said "gap"} of that at {said "x"}."

def verdict (path : System.FilePath) : IO (UInt32 × String) := do
  let outcome ← try judge <$> linesOf path
    catch why => pure (throw (.invalid ((toString why).replace "\n" "")))
  return match outcome with
  | .ok message => (0, message)
  | .error (.invalid why) => (1, s!"Not verified: {why}.")
  | .error (.unsupported what) => (2, s!"Not supported: {what}. Use `certopt verify`.")

def main (paths : List String) : IO UInt32 := do
  if paths.isEmpty then
    IO.eprintln "usage: check-claim FILE..."
    return 2
  let statuses ← paths.mapM fun (path : String) => do
    let (status, message) ← verdict path
    IO.println message
    return status
  return if statuses.contains 1 then 1 else if statuses.contains 2 then 2 else 0
