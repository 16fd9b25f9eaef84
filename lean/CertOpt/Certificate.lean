import CertOpt.Tent

/-!
# The envelope certificate

The value `y i` is within `e i` of `f (x i)`, so the cone at `x i` starts at `y i + e i`.

## Main results

* `le_envelope_of_slopeLE`: the envelope lies above `f`.
* `gap_of_envelope_le`: a bound on the envelope, less a value's lower bound, is a true gap.
* `gap_of_envelope_le_around`: the same under the condition around the maximiser alone.
-/

namespace CertOpt

variable {α ι : Type*} [PseudoMetricSpace α] [Fintype ι] [Nonempty ι]
variable {L B : ℝ} {f : α → ℝ} {X : Set α} {x : ι → α} {y e : ι → ℝ} {m : α}

lemma le_envelope_of_slopeLEAround (hf : SlopeLEAround L f X m) (hx : ∀ i, x i ∈ X)
    (hy : ∀ i, |f (x i) - y i| ≤ e i) : f m ≤ envelope L x (fun i => y i + e i) m := by
  refine le_envelope fun i => ?_
  have slope := hf (x i) (hx i)
  have error := (abs_le.mp (hy i)).2
  linarith

/-- The envelope lies above `f` on the whole domain. -/
theorem le_envelope_of_slopeLE (hf : SlopeLE L f X) (hx : ∀ i, x i ∈ X)
    (hy : ∀ i, |f (x i) - y i| ≤ e i) :
    ∀ z ∈ X, f z ≤ envelope L x (fun i => y i + e i) z :=
  fun _ hz => le_envelope_of_slopeLEAround (hf.around hz) hx hy

/-- If the envelope stays below `B`, no point beats `x b` by more than `B - (y b - e b)`. -/
theorem gap_of_envelope_le (hf : SlopeLE L f X) (hx : ∀ i, x i ∈ X)
    (hy : ∀ i, |f (x i) - y i| ≤ e i)
    (hB : ∀ z ∈ X, envelope L x (fun i => y i + e i) z ≤ B) (b : ι) :
    ∀ z ∈ X, f z ≤ B ∧ f z - f (x b) ≤ B - (y b - e b) := by
  intro z hz
  have bound := (le_envelope_of_slopeLE hf hx hy z hz).trans (hB z hz)
  have error := (abs_le.mp (hy b)).1
  exact ⟨bound, by linarith⟩

/-- The bound and the gap also hold under the condition around a maximiser `m` alone. -/
theorem gap_of_envelope_le_around (hm : m ∈ X) (hmax : IsMaxOn f X m)
    (hf : SlopeLEAround L f X m) (hx : ∀ i, x i ∈ X) (hy : ∀ i, |f (x i) - y i| ≤ e i)
    (hB : ∀ z ∈ X, envelope L x (fun i => y i + e i) z ≤ B) (b : ι) :
    ∀ z ∈ X, f z ≤ B ∧ f z - f (x b) ≤ B - (y b - e b) := by
  intro z hz
  have peak := (le_envelope_of_slopeLEAround hf hx hy).trans (hB m hm)
  have bound := (isMaxOn_iff.mp hmax z hz).trans peak
  have error := (abs_le.mp (hy b)).1
  exact ⟨bound, by linarith⟩

example : ∀ z ∈ Tent.X, Tent.f z ≤ envelope 1 Tent.x (fun _ => -1 + 1 / 4) z :=
  le_envelope_of_slopeLE Tent.slopeLE Tent.x_mem Tent.abs_sub_le

example : Tent.f 0 ≤ -1 + 1 / 4 + 1 :=
  (gap_of_envelope_le Tent.slopeLE Tent.x_mem Tent.abs_sub_le
    (fun _ => Tent.envelope_le _) true 0 Tent.zero_mem).1

example : Tent.f 0 ≤ -1 + 1 / 4 + 1 :=
  (gap_of_envelope_le_around Tent.zero_mem Tent.isMaxOn (Tent.slopeLE.around Tent.zero_mem)
    Tent.x_mem Tent.abs_sub_le (fun _ => Tent.envelope_le _) true 0 Tent.zero_mem).1

end CertOpt
