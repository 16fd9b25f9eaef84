import CertOpt.Tent

/-!
# What LIPO rejects

LIPO evaluates a candidate only if the envelope there reaches the best value so far.

## Main results

* `rejected_eq_iUnion_ball`: the rejected set is a union of open balls around the points.
* `maximiser_notMem_rejected`: with a true constant, no maximiser is rejected.
-/

namespace CertOpt

variable {α ι : Type*} [PseudoMetricSpace α] [Fintype ι] [Nonempty ι]

/-- The candidates that fail LIPO's test `max y ≤ min (y i + k * dist z (x i))`. -/
def rejected (k : ℝ) (x : ι → α) (y : ι → ℝ) : Set α :=
  {z | envelope k x y z < best y}

variable {k : ℝ} {f : α → ℝ} {X : Set α} {x : ι → α} {m : α}

/-- The rejected set is the union of the open balls of radius `(max y - y i) / k` at `x i`. -/
theorem rejected_eq_iUnion_ball (hk : 0 < k) (x : ι → α) (y : ι → ℝ) :
    rejected k x y = ⋃ i, Metric.ball (x i) ((best y - y i) / k) := by
  ext z
  simp only [rejected, Set.mem_setOf_eq, Set.mem_iUnion, Metric.mem_ball, lt_div_iff₀' hk]
  constructor
  · intro low
    obtain ⟨i, lowest⟩ := exists_envelope_eq_cone k x y z
    exact ⟨i, by linarith⟩
  · rintro ⟨i, near⟩
    have cone := envelope_le_cone k x y z i
    linarith

/-- A maximiser `m` is never rejected if `k` holds around it. -/
theorem maximiser_notMem_rejected_around (hmax : IsMaxOn f X m) (hf : SlopeLEAround k f X m)
    (hx : ∀ i, x i ∈ X) : m ∉ rejected k x fun i => f (x i) := by
  obtain ⟨b, hb⟩ := exists_best_eq fun i => f (x i)
  have highest := isMaxOn_iff.mp hmax (x b) (hx b)
  refine not_lt.mpr (le_envelope fun i => ?_)
  have slope := hf (x i) (hx i)
  linarith

/-- No maximiser is rejected if `k` is a Lipschitz constant of `f`. -/
theorem maximiser_notMem_rejected (hm : m ∈ X) (hmax : IsMaxOn f X m) (hf : SlopeLE k f X)
    (hx : ∀ i, x i ∈ X) : m ∉ rejected k x fun i => f (x i) :=
  maximiser_notMem_rejected_around hmax (hf.around hm) hx

/-- With the values `-1` and `1` at the two ends, the left end is itself rejected. -/
example : Tent.x false ∈ rejected 1 Tent.x Tent.x := by
  rw [rejected_eq_iUnion_ball zero_lt_one]
  refine Set.mem_iUnion.mpr ⟨false, Metric.mem_ball_self ?_⟩
  have right : (1 : ℝ) ≤ best Tent.x := le_best Tent.x true
  rw [div_one, Tent.x]
  linarith

example : 0 ∉ rejected 1 Tent.x fun i => Tent.f (Tent.x i) :=
  maximiser_notMem_rejected_around Tent.isMaxOn (Tent.slopeLE.around Tent.zero_mem) Tent.x_mem

example : 0 ∉ rejected 1 Tent.x fun i => Tent.f (Tent.x i) :=
  maximiser_notMem_rejected Tent.zero_mem Tent.isMaxOn Tent.slopeLE Tent.x_mem

end CertOpt
