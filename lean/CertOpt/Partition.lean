import CertOpt.Certificate

/-!
# The partition certificate

Cells cover the domain. Each one either misses the domain or lies so near one evaluated point that
this point's cone stays below `B` on it. The cells may overlap and need not hold their points.

## Main results

* `le_of_cover`: such cells bound `f` by `B`.
* `le_of_cover_around`: the same under the condition around the maximiser alone.
-/

namespace CertOpt

variable {α ι κ : Type*} [PseudoMetricSpace α]

/-- The part of `cell` in `X` is empty, or within a radius at which one cone is at most `B`. -/
def CellLE (L : ℝ) (x : ι → α) (top : ι → ℝ) (X cell : Set α) (B : ℝ) : Prop :=
  cell ∩ X = ∅ ∨ ∃ i r, (∀ z ∈ cell ∩ X, dist z (x i) ≤ r) ∧ top i + L * r ≤ B

variable [Fintype ι] [Nonempty ι]
variable {L B : ℝ} {f : α → ℝ} {X : Set α} {x : ι → α} {y e top : ι → ℝ} {m : α}
variable {cell : κ → Set α}

lemma envelope_le_of_cover (hL : 0 ≤ L) (hcover : X ⊆ ⋃ j, cell j)
    (hcell : ∀ j, CellLE L x top X (cell j) B) : ∀ z ∈ X, envelope L x top z ≤ B := by
  intro z hz
  obtain ⟨j, hj⟩ := Set.mem_iUnion.mp (hcover hz)
  rcases hcell j with empty | ⟨i, r, near, low⟩
  · exact absurd ⟨hj, hz⟩ (Set.eq_empty_iff_forall_notMem.mp empty z)
  · have cone := envelope_le_cone L x top z i
    have radius := mul_le_mul_of_nonneg_left (near z ⟨hj, hz⟩) hL
    linarith

/-- Cells that cover the domain, each bounded by one cone, bound `f`. -/
theorem le_of_cover (hL : 0 ≤ L) (hf : SlopeLE L f X) (hx : ∀ i, x i ∈ X)
    (hy : ∀ i, |f (x i) - y i| ≤ e i) (hcover : X ⊆ ⋃ j, cell j)
    (hcell : ∀ j, CellLE L x (fun i => y i + e i) X (cell j) B) :
    ∀ z ∈ X, f z ≤ B :=
  fun z hz =>
    (le_envelope_of_slopeLE hf hx hy z hz).trans (envelope_le_of_cover hL hcover hcell z hz)

/-- They also bound `f` under the condition around a maximiser `m` alone. -/
theorem le_of_cover_around (hL : 0 ≤ L) (hm : m ∈ X) (hmax : IsMaxOn f X m)
    (hf : SlopeLEAround L f X m) (hx : ∀ i, x i ∈ X) (hy : ∀ i, |f (x i) - y i| ≤ e i)
    (hcover : X ⊆ ⋃ j, cell j)
    (hcell : ∀ j, CellLE L x (fun i => y i + e i) X (cell j) B) :
    ∀ z ∈ X, f z ≤ B :=
  fun z hz =>
    calc f z ≤ f m := isMaxOn_iff.mp hmax z hz
      _ ≤ envelope L x (fun i => y i + e i) m := le_envelope_of_slopeLEAround hf hx hy
      _ ≤ B := envelope_le_of_cover hL hcover hcell m hm

lemma Tent.cover : Tent.X ⊆ ⋃ j, Metric.closedBall (Tent.x j) 1 :=
  fun _ hz => Set.mem_iUnion.mpr (Tent.exists_dist_le hz)

lemma Tent.cellLE (j : Bool) :
    CellLE 1 Tent.x (fun _ => -1 + 1 / 4) Tent.X (Metric.closedBall (Tent.x j) 1) (1 / 4) :=
  Or.inr ⟨j, 1, fun _ hz => hz.1, by norm_num⟩

example : ∀ z ∈ Tent.X, Tent.f z ≤ 1 / 4 :=
  le_of_cover zero_le_one Tent.slopeLE Tent.x_mem Tent.abs_sub_le Tent.cover Tent.cellLE

example : ∀ z ∈ Tent.X, Tent.f z ≤ 1 / 4 :=
  le_of_cover_around zero_le_one Tent.zero_mem Tent.isMaxOn (Tent.slopeLE.around Tent.zero_mem)
    Tent.x_mem Tent.abs_sub_le Tent.cover Tent.cellLE

end CertOpt
