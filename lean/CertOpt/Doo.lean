import CertOpt.Packing

/-!
# Certified DOO

Algorithm 1 of Bachoc, Cesari and Gerchinovitz, *Instance-dependent bounds for zeroth-order
Lipschitz optimization with error certificates* (2021), in any metric space. A cell is named by its
path from the root, last step first. At step `t` the method splits the cell `pick t`, and evaluates
those of its children that meet the domain.

## Main results

* `doo_le_upper`: the bound of the cell that is picked is a bound on the maximum.
* `doo_card_le`: the evaluations until the gap is at most `ε`, by a packing sum.
-/

namespace CertOpt

variable {α : Type*} [PseudoMetricSpace α]

/-- Cells of `X` with `K` children each. They shrink at the rate `δ`, and so may the distances
between their centres, but no faster. A cell may be empty, and then its centre plays no part. -/
structure CellTree (X : Set α) (K : ℕ) (R δ ν : ℝ) where
  cell : List (Fin K) → Set α
  centre : List (Fin K) → α
  root : X ⊆ cell []
  split : ∀ v, cell v ⊆ ⋃ k, cell (k :: v)
  centre_mem : ∀ v, (cell v).Nonempty → centre v ∈ X
  radius : ∀ v, ∀ z ∈ cell v, dist z (centre v) ≤ R * δ ^ v.length
  apart : ∀ v w, (cell v).Nonempty → (cell w).Nonempty → v ≠ w →
    ν * δ ^ max v.length w.length ≤ dist (centre v) (centre w)

namespace CellTree

variable {X : Set α} {K : ℕ} {R δ ν : ℝ} (T : CellTree X K R δ ν)

open Classical in
/-- The cells whose centres are evaluated before step `t`. -/
noncomputable def evaluated (pick : ℕ → List (Fin K)) (t : ℕ) : Finset (List (Fin K)) :=
  {v ∈ insert [] ((Finset.range t ×ˢ .univ).image fun (s, k) => k :: pick s) | (T.cell v).Nonempty}

/-- The cells that are evaluated and not yet split before step `t`. -/
def leaves (pick : ℕ → List (Fin K)) (t : ℕ) : Set (List (Fin K)) :=
  {v | v ∈ T.evaluated pick t ∧ ∀ s < t, pick s ≠ v}

/-- The most that `f` can be in a cell. -/
def upper (L : ℝ) (f : α → ℝ) (v : List (Fin K)) : ℝ :=
  f (T.centre v) + L * (R * δ ^ v.length)

/-- Step `t` splits a leaf with the highest bound. -/
def IsStep (L : ℝ) (f : α → ℝ) (pick : ℕ → List (Fin K)) (t : ℕ) : Prop :=
  pick t ∈ T.leaves pick t ∧ IsMaxOn (T.upper L f) (T.leaves pick t) (pick t)

/-- At step `t` the highest bound is more than `ε` above every value so far. -/
def IsOpen (L : ℝ) (f : α → ℝ) (pick : ℕ → List (Fin K)) (ε : ℝ) (t : ℕ) : Prop :=
  ∀ v ∈ T.evaluated pick t, ε < T.upper L f (pick t) - f (T.centre v)

variable {T} {L : ℝ} {f : α → ℝ} {pick : ℕ → List (Fin K)} {t : ℕ}

lemma mem_evaluated {v : List (Fin K)} :
    v ∈ T.evaluated pick t ↔ (v = [] ∨ ∃ s < t, ∃ k, k :: pick s = v) ∧ (T.cell v).Nonempty := by
  simp [evaluated]

lemma card_evaluated_le : (T.evaluated pick t).card ≤ t * K + 1 := by
  classical
  refine (Finset.card_filter_le _ _).trans ((Finset.card_insert_le _ _).trans ?_)
  exact Nat.succ_le_succ (Finset.card_image_le.trans (by simp))

lemma IsStep.nonempty (h : T.IsStep L f pick t) : (T.cell (pick t)).Nonempty :=
  (mem_evaluated.mp h.1.1).2

/-- The leaves always cover the domain. -/
lemma exists_leaf (hstep : ∀ s < t, T.IsStep L f pick s) {z : α} (hz : z ∈ X) :
    ∃ v ∈ T.leaves pick t, z ∈ T.cell v := by
  induction t with
  | zero => exact ⟨[], ⟨mem_evaluated.mpr ⟨.inl rfl, z, T.root hz⟩, by simp⟩, T.root hz⟩
  | succ t ih =>
    obtain ⟨v, ⟨seen, whole⟩, mem⟩ := ih fun s hs => hstep s (by omega)
    by_cases now : pick t = v
    · obtain ⟨k, child⟩ := Set.mem_iUnion.mp (T.split v mem)
      refine ⟨k :: v, ⟨mem_evaluated.mpr ⟨.inr ⟨t, by omega, k, by rw [now]⟩, z, child⟩, ?_⟩, child⟩
      intro s hs same
      have parent := (mem_evaluated.mp (hstep s hs).1.1).1
      grind
    · refine ⟨v, ⟨?_, by grind⟩, mem⟩
      rw [mem_evaluated] at seen ⊢
      exact ⟨seen.1.imp_right fun ⟨s, hs, child⟩ => ⟨s, by omega, child⟩, seen.2⟩

end CellTree

variable {X : Set α} {K n m : ℕ} {R δ ν L ε₀ ε : ℝ} {T : CellTree X K R δ ν} {f : α → ℝ} {p : α}
variable {pick : ℕ → List (Fin K)}

/-- DOO's certificate is true: the bound of the cell that it picks is at least the maximum. -/
theorem doo_le_upper (hL : 0 ≤ L) (hp : p ∈ X) (hf : SlopeLEAround L f X p)
    (hstep : ∀ t ≤ n, T.IsStep L f pick t) : f p ≤ T.upper L f (pick n) := by
  obtain ⟨v, leaf, mem⟩ := CellTree.exists_leaf (t := n) (fun s hs => hstep s hs.le) hp
  refine le_trans ?_ (isMaxOn_iff.mp (hstep n le_rfl).2 v leaf)
  have slope := hf _ (T.centre_mem v ⟨p, mem⟩)
  rw [CellTree.upper]
  linarith [mul_le_mul_of_nonneg_left (T.radius v p mem) hL]

/-- While the gap is above `ε`, the centres of the cells that are split fit into a packing sum. -/
lemma doo_steps_le (hL : 0 < L) (hR : 0 < R) (hν : 0 < ν) (hε : 0 ≤ ε) (hm : ε₀ ≤ 2 ^ m * ε)
    (hdepth : ∀ z ∈ X, f p - f z ≤ ε₀) (hp : p ∈ X) (hf : SlopeLEAround L f X p)
    (hrun : ∀ t < n, T.IsStep L f pick t ∧ T.IsOpen L f pick ε t) :
    n ≤ packingSum (L * (R / ν)) f X (f p) ε₀ ε m := by
  have apart {i j : ℕ} (hi : i < n) (hj : j < n) (ne : i ≠ j)
      (deeper : (pick j).length ≤ (pick i).length) :
      ε < L * (R / ν) * dist (T.centre (pick i)) (T.centre (pick j)) ∧
        f p - f (T.centre (pick i)) ≤
          L * (R / ν) * dist (T.centre (pick i)) (T.centre (pick j)) := by
    obtain ⟨step, gap⟩ := hrun i hi
    have distinct : pick i ≠ pick j := ne.lt_or_gt.elim ((hrun j hj).1.1.2 i)
      fun order => (step.1.2 j order).symm
    have far := T.apart _ _ step.nonempty (hrun j hj).1.nonempty distinct
    rw [max_eq_left deeper] at far
    have size : L * (R * δ ^ (pick i).length) ≤
        L * (R / ν) * dist (T.centre (pick i)) (T.centre (pick j)) :=
      le_of_eq_of_le (by field_simp) (mul_le_mul_of_nonneg_left far (by positivity))
    have high := doo_le_upper (n := i) hL.le hp hf fun t ht => (hrun t (by omega)).1
    have wide := gap _ step.1.1
    rw [CellTree.upper] at high wide
    exact ⟨by linarith, by linarith⟩
  rw [← Finset.card_range n]
  refine card_le_packingSum (x := fun t => T.centre (pick t)) (by positivity) hε hm
    (fun i hi => ?_) fun i hi j hj ne => ?_
  · have inside := T.centre_mem _ (hrun i (Finset.mem_range.mp hi)).1.nonempty
    exact ⟨inside, hdepth _ inside⟩
  · rw [Finset.mem_range] at hi hj
    rcases le_total (pick j).length (pick i).length with order | order
    · exact (apart hi hj ne order).imp_right min_le_of_left_le
    · rw [dist_comm]
      exact (apart hj hi ne.symm order).imp_right min_le_of_right_le

/-- If no step before `n` certifies `ε`, the evaluations so far are bounded by a packing sum. -/
theorem doo_card_le (hL : 0 < L) (hR : 0 < R) (hν : 0 < ν) (hε : 0 ≤ ε) (hm : ε₀ ≤ 2 ^ m * ε)
    (hdepth : ∀ z ∈ X, f p - f z ≤ ε₀) (hp : p ∈ X) (hf : SlopeLEAround L f X p)
    (hrun : ∀ t < n, T.IsStep L f pick t ∧ T.IsOpen L f pick ε t) :
    (T.evaluated pick n).card ≤ packingSum (L * (R / ν)) f X (f p) ε₀ ε m * K + 1 := by
  refine (Nat.cast_le.mpr CellTree.card_evaluated_le).trans ?_
  push_cast
  gcongr
  exact doo_steps_le hL hR hν hε hm hdepth hp hf hrun

end CertOpt
