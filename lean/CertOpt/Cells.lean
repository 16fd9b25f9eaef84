import CertOpt.Meaning

/-!
# The checker's tests on boxes

Each lemma turns one of the checker's tests on fractions into a fact about real points. None of
them mentions `f`.
-/

open Checker Set

namespace CertOpt

variable {d : ℕ} {b cell : Box d} {x : Point d} {z : Fin d → ℝ}

lemma mem_region : z ∈ region b ↔ ∀ k : Fin d, (b.lower[k] : ℝ) ≤ z k ∧ z k ≤ b.upper[k] :=
  forall_and.symm

lemma cast_total (v : Fin d → ℚ) : (total v : ℝ) = ∑ k, (v k : ℝ) := by
  rw [total, List.sum_ofFn, Rat.cast_sum]

lemma mem_of_holds (h : b.holds x) : real x ∈ region b :=
  mem_region.mpr fun k => by
    simp only [real, Rat.cast_le]
    exact of_decide_eq_true h k

lemma mem_of_encloses (h : b.encloses cell) (hz : z ∈ region cell) : z ∈ region b :=
  mem_region.mpr fun k =>
    ⟨(Rat.cast_le.mpr (of_decide_eq_true h k).1).trans (hz.1 k),
      (hz.2 k).trans (Rat.cast_le.mpr (of_decide_eq_true h k).2)⟩

lemma notMem_of_misses (h : cell.misses b) (hz : z ∈ region cell) : z ∉ region b := by
  intro hb
  obtain ⟨k, apart | apart⟩ := of_decide_eq_true h
  · exact apart.not_ge (Rat.cast_le.mp ((hb.1 k).trans (hz.2 k)))
  · exact apart.not_ge (Rat.cast_le.mp ((hz.1 k).trans (hb.2 k)))

lemma abs_scaled_le (hz : z ∈ region cell) {s : Point d} (k : Fin d) (hs : 0 ≤ s[k]) :
    |real s k * (z k - real x k)| ≤ (s[k] * cell.reach x k : ℚ) := by
  obtain ⟨low, high⟩ := mem_region.mp hz k
  have scale : (0 : ℝ) ≤ s[k] := Rat.cast_nonneg.mpr hs
  simp only [real, Box.reach]
  rw [abs_mul, abs_of_nonneg scale]
  push_cast
  exact mul_le_mul_of_nonneg_left (abs_sub_le_iff.mpr
    ⟨le_max_of_le_right (by linarith), le_max_of_le_left (by linarith)⟩) scale

lemma sum_sq_le {v : Fin d → ℝ} {u : Fin d → ℚ} (h : ∀ k, |v k| ≤ u k) :
    ∑ k, v k ^ 2 ≤ total fun k => u k ^ 2 := by
  rw [cast_total]
  push_cast
  exact Finset.sum_le_sum fun k _ => sq_le_sq' (abs_le.mp (h k)).1 (abs_le.mp (h k)).2

lemma length_mul (p : Checker.Norm) {L : ℝ} (hL : 0 ≤ L) (v : Fin d → ℝ) :
    length p (fun k => L * v k) = L * length p v := by
  cases p <;> simp only [length, abs_mul, abs_of_nonneg hL, mul_pow, ← Finset.mul_sum]
  · rw [Real.sqrt_mul (sq_nonneg L), Real.sqrt_sq hL]
  · rw [Real.mul_iSup_of_nonneg hL]

lemma length_le {p : Checker.Norm} {v : Fin d → ℝ} {u : Fin d → ℚ} {r : ℚ} (h : p.within u r)
    (hv : ∀ k, |v k| ≤ u k) : length p v ≤ r := by
  cases p <;> simp only [Checker.Norm.within, Bool.and_eq_true, decide_eq_true_eq] at h
  · exact ((Finset.sum_le_sum fun k _ => hv k).trans_eq (cast_total u).symm).trans
      (Rat.cast_le.mpr h.2)
  · exact Real.sqrt_le_iff.mpr
      ⟨Rat.cast_nonneg.mpr h.1, (sum_sq_le hv).trans (by exact_mod_cast h.2)⟩
  · exact Real.iSup_le (fun k => (hv k).trans (Rat.cast_le.mpr (h.2 k))) (Rat.cast_nonneg.mpr h.1)

lemma mem_halves (hz : z ∈ region cell) (k : Fin d) (t : ℚ) :
    z ∈ region ⟨cell.lower, cell.upper.set k t⟩ ∨ z ∈ region ⟨cell.lower.set k t, cell.upper⟩ := by
  rw [mem_region] at hz
  refine (le_total (z k) t).imp (fun side => mem_region.mpr fun j => ?_)
    fun side => mem_region.mpr fun j => ?_
  all_goals
    have old := hz j
    simp only [Fin.getElem_fin, Vector.getElem_set, Fin.val_inj] at old ⊢
    split <;> simp_all

/-- Every point of a box that is owed lies in a cell that is settled. -/
lemma exists_settled {settles : Leaf → Box d → Bool} {nodes : List (Node d)} {owed : List (Box d)}
    (h : covers settles nodes owed) (hz : ∃ b ∈ owed, z ∈ region b) :
    ∃ reason cell, settles reason cell ∧ z ∈ region cell := by
  fun_induction covers settles nodes owed with
  | case1 owed => simp_all
  | case2 => simp at h
  | case3 reason nodes cell owed ih =>
    rw [Bool.and_eq_true] at h
    rw [List.exists_mem_cons_iff] at hz
    exact hz.elim (fun here => ⟨reason, cell, h.1, here⟩) (ih h.2)
  | case4 k place nodes cell owed ih =>
    rw [Bool.and_eq_true] at h
    refine ih h.2 ?_
    simp only [List.exists_mem_cons_iff, ← or_assoc] at hz ⊢
    exact hz.imp_left fun here => mem_halves here k place

lemma test_of_everyFace {test : Face d → Bool} {axes : List (Fin d)} {start sides : Face d}
    (h : b.everyFace test axes start) (valid : ∀ k, sides[k] ∈ b.sides k)
    (same : ∀ k ∉ axes, start[k] = sides[k]) : test sides := by
  induction axes generalizing start with
  | nil =>
    obtain rfl : start = sides := Vector.ext fun k hk => same ⟨k, hk⟩ List.not_mem_nil
    exact h
  | cons k axes ih =>
    refine ih (List.all_eq_true.mp h _ (valid k)) fun j hj => ?_
    by_cases here : k = j
    · simp [here]
    · simpa [Vector.getElem_set, Fin.val_inj, here] using same j (by simp [hj, Ne.symm here])

lemma inFaceOf_of_surrounds (h : b.surrounds cell) (hz : z ∈ region cell) (hb : z ∈ region b)
    {a : Fin d → ℝ} (ha : a ∈ region b) : InFaceOf (real b.lower) (real b.upper) z a := by
  refine ⟨ha, fun k side => ?_⟩
  rcases of_decide_eq_true h k with fixed | ⟨low, high⟩
  · have flat : real b.lower k = real b.upper k := congrArg Rat.cast fixed
    linarith [ha.1 k, ha.2 k, hb.1 k, hb.2 k]
  · exact absurd side (not_or.mpr ⟨((Rat.cast_lt.mpr low).trans_le (hz.1 k)).ne',
      ((hz.2 k).trans_lt (Rat.cast_lt.mpr high)).ne⟩)

/-- The smallest face that holds a point is one that the checker visits. -/
lemma exists_sides (hz : z ∈ region b) :
    ∃ sides : Face d, (∀ k, sides[k] ∈ b.sides k) ∧ z ∈ region (b.face sides) ∧
      ∀ a ∈ region b, a ∈ region (b.face sides) → InFaceOf (real b.lower) (real b.upper) z a := by
  simp only [mem_region] at hz
  refine ⟨.ofFn fun k => if z k = b.lower[k] then .lower else if z k = b.upper[k] then .upper
    else .free, fun k => ?_, mem_region.mpr fun k => ?_, fun a ha on => ⟨ha, fun k side => ?_⟩⟩
  · have mem := hz k
    simp only [Box.sides, Fin.getElem_fin, Vector.getElem_ofFn] at mem ⊢
    grind
  · have mem := hz k
    simp only [Box.face, Fin.getElem_fin, Vector.getElem_ofFn] at mem ⊢
    grind
  · have mem := mem_region.mp on k
    simp only [Box.face, real, Fin.getElem_fin, Vector.getElem_ofFn] at mem side
    grind

end CertOpt
