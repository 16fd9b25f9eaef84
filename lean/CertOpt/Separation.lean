import CertOpt.Tent

/-!
# Piyavskii-Shubert keeps its points apart

The method evaluates `x 0, x 1, …` exactly, and takes each next point where the envelope of the
earlier ones is highest.

## Main results

* `lt_dist_of_lt_gap`: until the gap falls to `ε`, the points are more than `ε / L` apart.
-/

namespace CertOpt

variable {α : Type*} [PseudoMetricSpace α]

/-- The envelope of the exact values at `x 0, …, x n`. -/
noncomputable def envelopeAfter (L : ℝ) (f : α → ℝ) (x : ℕ → α) (n : ℕ) : α → ℝ :=
  envelope L (fun i : Fin (n + 1) => x i) fun i => f (x i)

/-- The certificate after `x 0, …, x n`: the envelope's supremum on `X` less the best value. -/
noncomputable def gapAfter (L : ℝ) (f : α → ℝ) (X : Set α) (x : ℕ → α) (n : ℕ) : ℝ :=
  sSup (envelopeAfter L f x n '' X) - best fun i : Fin (n + 1) => f (x i)

/-- `x (n + 1)` is a highest point in `X` of the envelope of `x 0, …, x n`. -/
def IsPiyavskiiStep (L : ℝ) (f : α → ℝ) (X : Set α) (x : ℕ → α) (n : ℕ) : Prop :=
  x (n + 1) ∈ X ∧ IsMaxOn (envelopeAfter L f x n) X (x (n + 1))

variable {L ε : ℝ} {f : α → ℝ} {X : Set α} {x : ℕ → α} {n N : ℕ}

lemma IsPiyavskiiStep.gapAfter_eq (h : IsPiyavskiiStep L f X x n) :
    gapAfter L f X x n =
      envelopeAfter L f x n (x (n + 1)) - best fun i : Fin (n + 1) => f (x i) := by
  have greatest : IsGreatest (envelopeAfter L f x n '' X) (envelopeAfter L f x n (x (n + 1))) := by
    refine ⟨Set.mem_image_of_mem _ h.1, ?_⟩
    rintro _ ⟨z, hz, rfl⟩
    exact isMaxOn_iff.mp h.2 z hz
  rw [gapAfter, greatest.csSup_eq]

lemma IsPiyavskiiStep.gapAfter_le (h : IsPiyavskiiStep L f X x n) (i : Fin (n + 1)) :
    gapAfter L f X x n ≤ L * dist (x (n + 1)) (x i) := by
  have cone : envelopeAfter L f x n (x (n + 1)) ≤ f (x i) + L * dist (x (n + 1)) (x i) :=
    envelope_le_cone L (fun i : Fin (n + 1) => x i) (fun i => f (x i)) _ i
  have value := le_best (fun i : Fin (n + 1) => f (x i)) i
  rw [h.gapAfter_eq]
  linarith

/-- If no gap before `x N` reached `ε`, then `x 0, …, x N` are more than `ε / L` apart. -/
theorem lt_dist_of_lt_gap (hL : 0 < L) (hstep : ∀ n < N, IsPiyavskiiStep L f X x n)
    (hgap : ∀ n < N, ε < gapAfter L f X x n) {i j : ℕ} (hij : i < j) (hj : j ≤ N) :
    ε / L < dist (x j) (x i) := by
  obtain ⟨n, rfl⟩ := Nat.exists_eq_add_one.mpr (Nat.zero_lt_of_lt hij)
  rw [div_lt_iff₀' hL]
  exact (hgap n hj).trans_le ((hstep n hj).gapAfter_le ⟨i, hij⟩)

/-- A run on the tent that starts at the left end and moves to the right end. -/
def Tent.run : ℕ → ℝ
  | 0 => -1
  | _ + 1 => 1

lemma Tent.envelopeAfter_zero (z : ℝ) : envelopeAfter 1 Tent.f Tent.run 0 z = -1 + |z + 1| := by
  obtain ⟨i, hi⟩ := exists_envelope_eq_cone 1 (fun i : Fin 1 => Tent.run i)
    (fun i => Tent.f (Tent.run i)) z
  refine hi.trans ?_
  norm_num [Fin.val_eq_zero i, Tent.run, Tent.f, Real.dist_eq]

lemma Tent.step : IsPiyavskiiStep 1 Tent.f Tent.X Tent.run 0 := by
  refine ⟨Tent.x_mem true, isMaxOn_iff.mpr fun z hz => ?_⟩
  obtain ⟨lower, upper⟩ := hz
  rw [Tent.envelopeAfter_zero, Tent.envelopeAfter_zero, Tent.run,
    abs_of_nonneg (by linarith), abs_of_nonneg (by norm_num)]
  linarith

lemma Tent.gapAfter_zero : gapAfter 1 Tent.f Tent.X Tent.run 0 = 2 := by
  obtain ⟨i, hi⟩ := exists_best_eq fun i : Fin (0 + 1) => Tent.f (Tent.run i)
  rw [Tent.step.gapAfter_eq, Tent.envelopeAfter_zero, hi]
  norm_num [Fin.val_eq_zero i, Tent.run, Tent.f]

example : 1 / 1 < dist (Tent.run 1) (Tent.run 0) := by
  refine lt_dist_of_lt_gap (f := Tent.f) (X := Tent.X) (N := 1) zero_lt_one
    (fun n hn => ?_) (fun n hn => ?_) Nat.zero_lt_one le_rfl
  · rw [Nat.lt_one_iff.mp hn]
    exact Tent.step
  · rw [Nat.lt_one_iff.mp hn, Tent.gapAfter_zero]
    exact one_lt_two

end CertOpt
