import Checker.Read

/-!
# The command

`check-claim FILE...` prints one verdict for each file, and under a verified one the hypotheses on
which it rests. Its exit status is 0 if all are verified, 1 if one is not, and otherwise 2: a file
is not supported, or none was named.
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
  let some whole := String.fromUTF8? (← IO.FS.readBinFile path)
    | throw (.userError "the file is not text in UTF-8")
  let lines := (whole.dropPrefix "\uFEFF").toString.splitOn "\n"
  return lines.toArray.filter fun line => !line.all Char.isWhitespace

/-- A double as a decimal, rounded to the fewest digits that read back as that double. -/
def shown (q : Rat) : String :=
  -- In units of `10 ^ -400`, even the least double has more than 17 digits.
  let long : Nat := q.num.natAbs * 10 ^ 400 / q.den
  let rounded : List Nat := (List.range' 1 17).map fun kept =>
    let unit := 10 ^ (long.repr.length - kept)
    (long + unit / 2) / unit * unit
  let short := (rounded.find? fun n : Nat => nearestDouble ⟨n, 400⟩ == some q.abs).getD long
  let padded := (toString short).toList.leftpad 401 '0'
  let size := short.repr.length
  let decimal (digits : List Char) (whole : Nat) :=
    let fraction := ((digits.drop whole).reverse.dropWhile (· == '0')).reverse
    String.ofList (digits.take whole ++ '.' :: fraction.leftpad 1 '0')
  (if q < 0 then "-" else "") ++
    if q == 0 || 396 < size && size ≤ 416 then decimal padded (padded.length - 400)
    else s!"{decimal short.repr.toList 1}e{(size : Int) - 401}"

def shownPoint {d : Nat} (x : Point d) : String :=
  toString (x.toList.map shown)

/-- `Holds`, in words. Every number comes from the claim that was checked, not from the text. -/
def conclusion {d : Nat} (c : Claim d) : String :=
  let side := if c.sense matches .max then "at most" else "at least"
  s!"f is {side} {shown c.bound} on the box from {shownPoint c.domain.lower} to \
    {shownPoint c.domain.upper}, and within {shown c.gap} of that at {shownPoint c.x}"

/-- `Fits`, in words. The claim's `record` says where its values and errors came from. -/
def hypotheses {d : Nat} (c : Claim d) (record : Lean.Json) : Reader (List String) := do
  let scale := shownPoint c.scale
  let slope := c.lipschitz.map fun L =>
    let reach := if c.assume matches .global then "everywhere" else "around the optimum"
    let p := match c.norm with | .one => "1.0" | .two => "2.0" | .inf => "inf"
    s!"the constant {shown L} holds {reach}, in the {p}-norm with scale {scale}"
  let bend := c.curvature.map fun M =>
    let (plus, shape) := if c.sense matches .max then ("+", "convex") else ("-", "concave")
    s!"the curvature holds: f(x) {plus} ({shown M} / 2) |s x|^2 is {shape}, \
      with the scale s = {scale}"
  let mut values := "the recorded values are those of f, to within their recorded errors"
  if (← numberOrNull (record.getObjValD "noise")).any (· != 0) then
    let risk ← number (← field record "risk")
    values := s!"{values}, which under noise holds with probability 1 - {shown risk}"
  if uses record "values" || uses record "errors" then
    values := s!"{values}; the claim's own lists of these replace the evaluations'"
  return slope.toList ++ bend.toList ++ [values]

/-- What holds, if the claim of these lines passes the check. -/
def judge (lines : Array String) : Reader String := do
  let records ← lines.mapM parse
  let ⟨_, c⟩ ← readClaim records
  unless c.check do throw (.invalid (fault c))
  let trusted := (← hypotheses c (lastClaim records)).map (s!"\nTaken on trust: {·}.")
  return s!"Verified: {conclusion c}." ++ String.join trusted

def verdict (path : System.FilePath) : IO (UInt32 × String) := do
  let outcome ← try judge <$> linesOf path
    catch
      | .noFileOrDirectory .. => pure (throw (.invalid s!"there is no file {path.toString.quote}"))
      | why => pure (throw (.invalid ((toString why).replace "\n" "")))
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
